history.replaceState(null, "", location.href);
(() => {
  const field = document.getElementById("credential");
  const decode = (text) => Uint8Array.from(atob(text.replace(/-/g, "+").replace(/_/g, "/")), (c) => c.charCodeAt(0));
  const encode = (data) => data && btoa(String.fromCharCode(...new Uint8Array(data))).replace(/\+/g, "-").replace(/\//g, "_").replace(/=/g, "");

  field.form.addEventListener("submit", async (event) => {
    event.preventDefault();
    try {
      const publicKey = JSON.parse(field.dataset.options);
      publicKey.challenge = decode(publicKey.challenge);
      for (const named of [publicKey.user, ...publicKey.allowCredentials ?? [], ...publicKey.excludeCredentials ?? []]) {
        if (named) named.id = decode(named.id);
      }
      const made = await navigator.credentials[publicKey.user ? "create" : "get"]({ publicKey });
      const response = { transports: made.response.getTransports?.() };
      for (const name of ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"]) {
        response[name] = encode(made.response[name]) ?? undefined;
      }
      field.value = JSON.stringify({ id: made.id, rawId: encode(made.rawId), type: made.type, response });
      field.form.submit();
    } catch {
      document.getElementById("passkey-failed").hidden = false;
    }
  });
})();
