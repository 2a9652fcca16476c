//go:build e2e

package e2e

import (
	"bytes"
	"crypto/rand"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"keymaker/e2e/harness"
)

func TestLockHoldsAtOnceThroughTheGatewayAndLiftsAtOnce(t *testing.T) {
	t.Parallel()
	stack := harness.Shared(t)
	gateway, user := stack.Keymaker.Gateway, stack.Keymaker.AddUser(t)
	session := gateway.LogIn(t, user)
	gateway.WantSession(t, session.Access, user, session.Device)

	stack.Keymaker.Run(t, "", "user", "lock", user.Name)
	wantSoftLogout(t, gateway.Client(t, http.MethodGet, "/sync", session.Access, nil), "M_USER_LOCKED", true)
	// Synapse still has the token in its cache, and would read it even from a body that is labelled as a form.
	inForm := func(homeserver *harness.Synapse) harness.Reply {
		return harness.SendBytes(t, http.MethodPost, homeserver.URL+"/_matrix/client/v3/keys/query", "",
			"application/x-www-form-urlencoded", []byte(`{"device_keys":{},"x":"&access_token=`+session.Access+`&"}`))
	}
	inForm(stack.Synapse).Want(t, http.StatusOK)
	inForm(gateway).WantErrcode(t, http.StatusUnauthorized, "M_MISSING_TOKEN")

	stack.Keymaker.Run(t, "", "user", "unlock", user.Name)
	gateway.WantSession(t, session.Access, user, session.Device)
	gateway.Post(t, "/logout", session.Access, nil).Want(t, http.StatusOK)
	wantSoftLogout(t, gateway.Client(t, http.MethodGet, "/sync?access_token="+session.Access, "", nil), "M_UNKNOWN_TOKEN", false)
}

func TestCapabilitiesThroughTheGatewayAreTrue(t *testing.T) {
	t.Parallel()
	stack := harness.Shared(t)
	token := stack.Keymaker.Gateway.LogIn(t, stack.Keymaker.AddUser(t)).Access
	for homeserver, want := range map[*harness.Synapse]bool{stack.Synapse: false, stack.Keymaker.Gateway: true} {
		var body struct{ Capabilities map[string]map[string]any }
		reply := homeserver.Client(t, http.MethodGet, "/capabilities", token, nil).Want(t, http.StatusOK)
		reply.Decode(t, &body)
		if body.Capabilities["m.change_password"]["enabled"] != want || body.Capabilities["m.room_versions"]["default"] == nil {
			t.Errorf("%s says %s", homeserver.URL, reply)
		}
	}
}

func TestPollsMediaAndOddPathsPassTheGateway(t *testing.T) {
	t.Parallel()
	stack := harness.Shared(t)
	gateway := stack.Keymaker.Gateway
	token := gateway.LogIn(t, stack.Keymaker.AddUser(t)).Access
	room := gateway.Post(t, "/createRoom", token, harness.Object{}).Want(t, http.StatusOK).Field("room_id")

	const stateKey = "a/b %2F?é"
	since := gateway.Client(t, http.MethodGet, "/sync", token, nil).Want(t, http.StatusOK).Field("next_batch")
	poll := make(chan harness.Reply)
	go func() { poll <- gateway.Client(t, http.MethodGet, "/sync?timeout=60000&since="+since, token, nil) }()
	gateway.Client(t, http.MethodPut, "/rooms/"+url.PathEscape(room)+"/state/test.odd/"+url.PathEscape(stateKey), token, harness.Object{}).Want(t, http.StatusOK)
	if woken := (<-poll).Want(t, http.StatusOK); !bytes.Contains(woken.Body, []byte(`"a/b %2F?\u00e9"`)) && !bytes.Contains(woken.Body, []byte(stateKey)) {
		t.Errorf("the poll lacks the state key %q: %s", stateKey, woken)
	}

	media := make([]byte, 20<<20)
	_, _ = rand.Read(media)
	uploaded := harness.SendBytes(t, http.MethodPost, gateway.URL+"/_matrix/media/v3/upload", token, "video/mp4", media).Want(t, http.StatusOK)
	download := harness.Get(t, gateway.URL+"/_matrix/client/v1/media/download/"+strings.TrimPrefix(uploaded.Field("content_uri"), "mxc://"), token)
	if !bytes.Equal(download.Body, media) || download.Header.Get("Content-Type") != "video/mp4" {
		t.Errorf("the download differs: %d, %d bytes, %v", download.Status, len(download.Body), download.Header)
	}

	if got := harness.Get(t, gateway.URL+"/_matrix/key/v2/server", "").Field("server_name"); got != harness.ServerName {
		t.Errorf("other servers get the keys of %q", got)
	}
	harness.Get(t, gateway.URL+"/_matrix/federation/v1/version", "").Want(t, http.StatusOK)
}

func TestGatewayHidesWhatSynapseWouldServeOfItsProvisioningAPI(t *testing.T) {
	t.Parallel()
	stack := harness.Shared(t)
	for _, path := range []string{"/_synapse/mas/", "/%5fsynapse/%6Das/"} {
		query := path + "is_localpart_available?localpart=nobody"
		harness.Get(t, stack.Synapse.URL+query, stack.Keymaker.Secret).Want(t, http.StatusOK)
		harness.Get(t, stack.Keymaker.Gateway.URL+query, stack.Keymaker.Secret).WantErrcode(t, http.StatusNotFound, "M_UNRECOGNIZED")
	}
}

func TestApplicationServiceWorksThroughTheGateway(t *testing.T) {
	t.Parallel()
	actAsBridge(t, harness.Shared(t).Keymaker.Gateway)
}

// actAsBridge registers a user of the application service, and makes and deletes its devices.
func actAsBridge(t *testing.T, homeserver *harness.Synapse) {
	t.Helper()
	const token, kind = harness.BridgeToken, "m.login.application_service"
	name := harness.BridgePrefix + harness.NewUser().Name
	registered := homeserver.Post(t, "/register", token, harness.Object{"type": kind, "username": name, "inhibit_login": true}).Want(t, http.StatusOK)
	if origins := registered.Header.Values("Access-Control-Allow-Origin"); len(origins) != 1 {
		t.Errorf("the answer allows the origins %q", origins)
	}
	puppet := harness.User{ID: registered.Field("user_id")}
	as := "?user_id=" + url.QueryEscape(puppet.ID)

	for _, device := range []string{"ONE", "TWO", "THREE", "FOUR/4"} {
		homeserver.Client(t, http.MethodPut, "/devices/"+url.PathEscape(device)+as, token, harness.Object{}).Want(t, http.StatusCreated)
	}
	homeserver.Client(t, http.MethodDelete, "/devices/ONE"+as, token, harness.Object{}).Want(t, http.StatusOK)
	homeserver.Client(t, http.MethodDelete, "/devices/TWO"+as+"&access_token="+token, "", nil).Want(t, http.StatusOK)
	homeserver.Post(t, "/delete_devices"+as, token, harness.Object{"devices": []string{"FOUR/4"}}).Want(t, http.StatusOK)
	homeserver.Post(t, "/delete_devices"+as, "no-such-token", harness.Object{"devices": []string{"THREE"}}).WantErrcode(t, http.StatusUnauthorized, "M_UNKNOWN_TOKEN")
	var left []string
	for _, device := range []string{"ONE", "TWO", "THREE", "FOUR/4"} {
		if homeserver.Client(t, http.MethodGet, "/devices/"+url.PathEscape(device)+as, token, nil).Status == http.StatusOK {
			left = append(left, device)
		}
	}
	if !slices.Equal(left, []string{"THREE"}) {
		t.Errorf("%s is left with the devices %v", puppet.ID, left)
	}

	homeserver.Post(t, "/login", token, harness.Object{"type": kind, "identifier": harness.Object{"type": "m.id.user", "user": name}}).
		WantErrcode(t, http.StatusBadRequest, "M_APPSERVICE_LOGIN_UNSUPPORTED")
}
