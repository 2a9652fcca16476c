// An app on matrix-js-sdk's legacy API. The test gives it orders, a line of JSON each way.
import { answer, nextQuestion, sdk } from "./sdk.mjs";

const { createClient, InteractiveAuth, Method } = sdk;

// Passes each stage as Element's dialog would.
function interactively(client, { user, password, email }, doRequest) {
  const auth = new InteractiveAuth({
    matrixClient: client,
    doRequest: (dict) => doRequest(dict ?? undefined),
    inputs: { emailAddress: email },
    requestEmailToken: (address, secret, attempt) => client.requestRegisterEmailToken(address, secret, attempt),
    stateUpdated(type, status) {
      if (type === "m.login.email.identity") return;
      if (status.errcode) throw new Error(`${type}: ${status.errcode} ${status.error}`);
      const fields = type === "m.login.password" ? { identifier: { type: "m.id.user", user }, password } : {};
      auth.submitAuthDict({ type, ...fields });
    },
  });
  const polling = setInterval(() => email && auth.poll(), 200);
  return auth.attemptAuth().finally(() => clearInterval(polling));
}

async function obey(order) {
  const { homeserver, session, user, password, text } = order;
  const client = createClient({ baseUrl: homeserver, accessToken: session.access_token, userId: session.user_id });
  const confirmed = (doRequest) => interactively(client, order, doRequest);
  switch (order.do) {
    case "register":
      return confirmed((auth) => client.registerRequest({ username: user, password, auth }));
    case "login": {
      const byEmail = { type: "m.id.thirdparty", medium: "email", address: user };
      const identifier = user.includes("@") ? byEmail : { type: "m.id.user", user };
      return client.loginRequest({ type: "m.login.password", identifier, password });
    }
    case "send": {
      const { room_id: room } = await client.createRoom({});
      return { room, event: (await client.sendTextMessage(room, text)).event_id };
    }
    case "password":
      return confirmed((auth) => client.setPassword(auth, text));
    case "delete":
      return confirmed((auth) => client.deleteDevice(text, auth));
    case "logout":
      // The SDK has no method for this one.
      return client.http.authedRequest(Method.Post, "/logout/all");
    case "deactivate":
      return confirmed((auth) => client.deactivateAccount(auth));
  }
}

for (;;) answer(await obey(await nextQuestion()));
