// An app on matrix-js-sdk. The test drives it step by step, a line of JSON each way.
import { Console } from "node:console";
import { createInterface } from "node:readline";

// The SDK logs to the console, and standard output belongs to the test.
globalThis.console = new Console(process.stderr);
// The SDK needs this to send a message, and Node has it only from version 22.
Promise.withResolvers ??= () => {
  const parts = {};
  parts.promise = new Promise((resolve, reject) => Object.assign(parts, { resolve, reject }));
  return parts;
};
const { createClient, OAuth2 } = await import("matrix-js-sdk");

const questions = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
const nextQuestion = async () => JSON.parse((await questions.next()).value);
const answer = (value) => process.stdout.write(JSON.stringify(value) + "\n");

const { homeserver, clientUri, redirectUri, state } = await nextQuestion();
const metadata = await createClient({ baseUrl: homeserver }).getAuthMetadata();
const clientId = await OAuth2.registerClient(metadata, {
  client_name: "Lantern Chat",
  client_uri: clientUri,
  application_type: "web",
  redirect_uris: [redirectUri],
});
const oauth = new OAuth2(metadata, { clientId });
answer({
  url: await oauth.generateAuthorizationCodeGrantUrl(state, redirectUri),
  device: oauth.context.deviceId,
});

const clientFor = (tokens) =>
  createClient({
    baseUrl: homeserver,
    accessToken: tokens.access_token,
    refreshToken: tokens.refresh_token,
    oauthClientId: clientId,
  });

const { callback, message } = await nextQuestion();
const response = new URLSearchParams(new URL(callback).hash.slice(1));
const first = await oauth.completeAuthorizationCodeGrant(response.get("code"), redirectUri);
const client = clientFor(first);
const whoami = await client.whoami();
const { room_id: room } = await client.createRoom({});
const { event_id: event } = await client.sendTextMessage(room, message);
const second = await oauth.performRefreshTokenGrant(first.refresh_token);
answer({
  state: response.get("state"),
  user: whoami.user_id,
  device: whoami.device_id,
  room,
  event,
  first,
  second,
});

await nextQuestion();
answer(await clientFor(second).logout());
