(async () => {
  const here = new URL(location.href);
  const api = here.pathname.replace(/static\/client\/login.*$/, "client/v3/login");
  const token = here.searchParams.get("loginToken");
  const state = here.searchParams.get("state");
  const show = (id) => { document.getElementById(id).hidden = false; };
  here.searchParams.delete("loginToken");
  here.searchParams.delete("state");
  history.replaceState(null, "", here);
  window.matrixLogin = window.matrixLogin || {};

  // The state keeps a stranger's link from signing this app in to the stranger's account.
  if (token && state && state === sessionStorage.getItem("state")) {
    sessionStorage.removeItem("state");
    const body = { type: "m.login.token", token, refresh_token: here.searchParams.get("refresh_token") === "true" };
    for (const name of ["device_id", "initial_device_display_name"]) {
      body[name] = here.searchParams.get(name) ?? undefined;
    }
    const response = await fetch(api, { method: "POST", body: JSON.stringify(body) }).catch(() => null);
    if (response?.ok) {
      const answer = await response.json();
      show("done");
      window.matrixLogin.onLogin?.(answer);
      return;
    }
    show("failed");
  }
  const fresh = crypto.getRandomValues(new Uint32Array(4)).join("-");
  sessionStorage.setItem("state", fresh);
  here.searchParams.set("state", fresh);
  document.getElementById("start").href = `${api}/sso/redirect?${new URLSearchParams({ redirectUrl: here.href })}`;
  show("ask");
})();
