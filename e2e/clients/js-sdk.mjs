// An app on matrix-js-sdk. The test drives it step by step, a line of JSON each way.
import { answer, nextQuestion, sdk } from "./sdk.mjs";

const { createClient, OAuth2 } = sdk;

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
