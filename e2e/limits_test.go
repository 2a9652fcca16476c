//go:build e2e

package e2e

import (
	"bytes"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"keymaker/e2e/harness"
	"keymaker/internal/macaroon"
)

func limited(t *testing.T, stack *harness.Stack, token string, flags ...string) string {
	t.Helper()
	copied := strings.TrimSpace(stack.Keymaker.Run(t, token+"\n", append([]string{"token", "narrow"}, flags...)...))
	if _, err := macaroon.Inspect(copied); err != nil {
		t.Fatal(err)
	}
	stack.Synapse.Client(t, http.MethodGet, "/account/whoami", copied, nil).WantErrcode(t, http.StatusUnauthorized, "M_UNKNOWN_TOKEN")
	return copied
}

func roomWith(t *testing.T, gateway *harness.Synapse, token, version, text string) (room, event string) {
	t.Helper()
	room = gateway.Post(t, "/createRoom", token, harness.Object{"room_version": version}).Want(t, http.StatusOK).Field("room_id")
	return room, sendText(t, gateway, token, url.PathEscape(room), text).Want(t, http.StatusOK).Field("event_id")
}

func sendText(t *testing.T, gateway *harness.Synapse, token, room, text string) harness.Reply {
	t.Helper()
	return gateway.Client(t, http.MethodPut, "/rooms/"+room+"/send/m.room.message/"+text, token, harness.Object{"msgtype": "m.text", "body": text})
}

func TestAReadOnlyTokenSyncsAndLeavesItsParentsMessagesAlone(t *testing.T) {
	t.Parallel()
	stack := harness.Shared(t)
	gateway, user := stack.Keymaker.Gateway, stack.Keymaker.AddUser(t)
	parent := gateway.LogIn(t, user)
	reader := limited(t, stack, parent.Access, "--read-only")
	room, _ := roomWith(t, gateway, parent.Access, "11", "greeting")
	gateway.Client(t, http.MethodPut, "/sendToDevice/test.key/1", parent.Access,
		harness.Object{"messages": harness.Object{user.ID: harness.Object{parent.Device: harness.Object{"key": "room-key"}}}}).Want(t, http.StatusOK)
	presence := "/presence/" + user.ID + "/status"
	gateway.Client(t, http.MethodPut, presence, parent.Access, harness.Object{"presence": "offline"}).Want(t, http.StatusOK)

	first := gateway.Client(t, http.MethodGet, "/sync?set_presence=online", reader, nil).Want(t, http.StatusOK)
	if !bytes.Contains(first.Body, []byte("greeting")) || bytes.Contains(first.Body, []byte("room-key")) {
		t.Errorf("the sync must have the room's message, and not the device's: %s", first)
	}
	// With a device, this second sync would delete what the first delivered.
	gateway.Client(t, http.MethodGet, "/sync?since="+first.Field("next_batch")+"&access_token="+reader, "", nil).Want(t, http.StatusOK)
	if got := gateway.Client(t, http.MethodGet, presence, reader, nil).Field("presence"); got != "offline" {
		t.Errorf("reading made the user %q", got)
	}
	sendText(t, gateway, reader, url.PathEscape(room), "refused").WantErrcode(t, http.StatusForbidden, "M_FORBIDDEN")
	gateway.Post(t, "/user/"+user.ID+"/filter", reader, harness.Object{}).Want(t, http.StatusOK)
	gateway.Post(t, "/keys/query", reader, harness.Object{"device_keys": harness.Object{user.ID: []string{}}}).Want(t, http.StatusOK)
	for _, path := range []string{"/capabilities", "/joined_rooms", "/pushrules/", "/notifications", "/rooms/" + room + "/messages?dir=b"} {
		gateway.Client(t, http.MethodGet, path, reader, nil).Want(t, http.StatusOK)
	}
	if own := gateway.Client(t, http.MethodGet, "/sync", parent.Access, nil); !bytes.Contains(own.Body, []byte("room-key")) {
		t.Errorf("the parent lost its to-device message: %s", own)
	}
	gateway.Post(t, "/logout", parent.Access, nil).Want(t, http.StatusOK)
	gateway.Client(t, http.MethodGet, "/sync", reader, nil).WantErrcode(t, http.StatusUnauthorized, "M_UNKNOWN_TOKEN")
}

func TestARoomTokenReachesItsRoomAndNoOther(t *testing.T) {
	t.Parallel()
	stack := harness.Shared(t)
	gateway := stack.Keymaker.Gateway
	parent := gateway.LogIn(t, stack.Keymaker.AddUser(t)).Access
	ours, ourEvent := roomWith(t, gateway, parent, "12", "greeting")
	other, otherEvent := roomWith(t, gateway, parent, "11", "private")
	bot := limited(t, stack, parent, "--room", ours, "--lifetime", "10m")

	sendText(t, gateway, bot, ours, "plain").Want(t, http.StatusOK)
	sendText(t, gateway, bot, "%21"+ours[1:], "escaped").Want(t, http.StatusOK)
	for _, room := range []string{other, url.QueryEscape(other), ours + "/../" + other, ours + "/%2e%2e/" + other, ours + "%2F..%2F" + other} {
		sendText(t, gateway, bot, room, "refused").WantErrcode(t, http.StatusForbidden, "M_FORBIDDEN")
	}
	gateway.Client(t, http.MethodGet, "/sync", bot, nil).WantErrcode(t, http.StatusForbidden, "M_FORBIDDEN")

	// The gateway sees only the room in the path, and relies on Synapse to keep to it.
	base := gateway.URL + "/_matrix/client/"
	for _, route := range []string{"v3/rooms/" + ours + "/event/", "v3/rooms/" + ours + "/context/", "v1/rooms/" + ours + "/relations/"} {
		harness.Get(t, base+route+url.PathEscape(ourEvent), bot).Want(t, http.StatusOK)
		if foreign := harness.Get(t, base+route+url.PathEscape(otherEvent), bot); foreign.Status == http.StatusOK {
			t.Errorf("%s gives another room's event: %s", route, foreign)
		}
	}
	gateway.Client(t, http.MethodPut, "/rooms/"+ours+"/redact/"+url.PathEscape(otherEvent)+"/1", bot, harness.Object{}).Want(t, http.StatusBadRequest)
	filter := url.QueryEscape(`{"rooms":["` + other + `"]}`)
	if page := gateway.Client(t, http.MethodGet, "/rooms/"+ours+"/messages?dir=b&filter="+filter, bot, nil).Want(t, http.StatusOK); bytes.Contains(page.Body, []byte("private")) {
		t.Errorf("a filter reaches another room: %s", page)
	}
}
