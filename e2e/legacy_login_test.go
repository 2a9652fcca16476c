//go:build e2e

package e2e

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"keymaker/e2e/harness"
)

func TestLoginTakesWhatClientsAndPeopleSend(t *testing.T) {
	t.Parallel()
	keymaker := harness.Shared(t).Keymaker
	gateway, alice := keymaker.Gateway, harness.User{Name: "alice", ID: "@alice:" + harness.ServerName, Password: harness.NewUser().Password}
	keymaker.Run(t, alice.Password+"\n", "user", "add", "alice", "--password-stdin", "--email", "alice@example.org")
	named := func(name string) harness.Object {
		return harness.User{Name: name, Password: alice.Password}.PasswordAuth()
	}
	const asJSON = "application/json"

	for name, test := range map[string]struct {
		contentType string
		body        harness.Object
	}{
		"no Content-Type":       {"", named("alice")},
		"labelled as a form":    {"application/x-www-form-urlencoded", named("alice")},
		"a capital":             {asJSON, named("Alice")},
		"a trailing space":      {asJSON, named("alice ")},
		"the user ID":           {asJSON, named(alice.ID)},
		"an email as the name":  {asJSON, named("Alice@Example.org")},
		"an email as such":      {asJSON, harness.With(named(""), "identifier", harness.Object{"type": "m.id.thirdparty", "medium": "email", "address": "Alice@Example.org"})},
		"the top-level user":    {asJSON, harness.Object{"type": "m.login.password", "user": "alice", "password": alice.Password}},
		"spaces in a device ID": {asJSON, harness.With(named("alice"), "device_id", "my old phone")},
		"a long device name":    {asJSON, harness.With(named("alice"), "initial_device_display_name", strings.Repeat("é", 150))},
	} {
		t.Run(name, func(t *testing.T) {
			body, err := json.Marshal(test.body)
			harness.Must(t, err)
			session := harness.SendBytes(t, http.MethodPost, gateway.URL+"/_matrix/client/v3/login", "", test.contentType, body).Session(t)
			gateway.WantSession(t, session.Access, alice, session.Device)
			if asked, found := test.body["device_id"]; found && asked != session.Device {
				t.Errorf("got the device %q", session.Device)
			}
			shown := gateway.Client(t, http.MethodGet, "/devices/"+url.PathEscape(session.Device), session.Access, nil).Want(t, http.StatusOK).Field("display_name")
			if _, found := test.body["initial_device_display_name"]; found && !strings.HasPrefix(shown, strings.Repeat("é", 99)) {
				t.Errorf("the device is called %q", shown)
			}
		})
	}

	refusal := gateway.Post(t, "/login", "", named("@alice:elsewhere.example"))
	if refusal.Status/100 != 4 || !strings.Contains(refusal.Field("error"), "server") {
		t.Errorf("another server's user ID got %s", refusal)
	}
}

func TestDeviceIDGivesNoAdminRights(t *testing.T) {
	t.Parallel()
	keymaker := harness.Shared(t).Keymaker
	const device = "x urn:synapse:admin:*"
	users, admin := keymaker.Gateway.URL+"/_synapse/admin/v2/users?guests=false", keymaker.AddUser(t, "--admin")

	// A real administrator's token shows that the path is there to be had.
	request := keymaker.NativeApp(t).Authorize(harness.Scope(harness.Stable, "ADMIN") + " urn:synapse:admin:*")
	harness.Get(t, users, request.Redeem(t, request.Code(t, admin)).Tokens(t).Access).Want(t, http.StatusOK)

	for _, user := range []harness.User{keymaker.AddUser(t), admin} {
		session := keymaker.Gateway.Post(t, "/login", "", harness.With(user.PasswordAuth(), "device_id", device)).Session(t)
		keymaker.Gateway.WantSession(t, session.Access, user, device)
		harness.Get(t, users, session.Access).WantErrcode(t, http.StatusForbidden, "M_FORBIDDEN")
	}
}

func wantSoftLogout(t *testing.T, reply harness.Reply, code string, want bool) {
	t.Helper()
	var body struct {
		SoftLogout bool `json:"soft_logout"`
	}
	reply.WantErrcode(t, http.StatusUnauthorized, code).Decode(t, &body)
	if body.SoftLogout != want {
		t.Fatalf("got %s, want soft_logout %t", reply, want)
	}
}

func TestOnlyARefreshableTokenExpires(t *testing.T) {
	t.Parallel()
	keymaker := harness.Replica(t, harness.Options{Env: []string{"KEYMAKER_TOKENS_ACCESS_LIFETIME=4s"}})
	gateway, user := keymaker.Gateway, keymaker.AddUser(t)
	lasting := gateway.LogIn(t, user)
	brief := gateway.Post(t, "/login", "", harness.With(user.PasswordAuth(), "refresh_token", true)).Session(t)
	if lasting.Refresh != "" {
		t.Error("a refresh token came unasked")
	}

	// Asked without a pause, so that a refusal by Synapse in the token's last second would show too.
	var last harness.Reply
	harness.Eventually(t, "the token to expire", func() bool {
		last = gateway.Client(t, http.MethodGet, "/account/whoami", brief.Access, nil)
		return last.Status != http.StatusOK
	})
	wantSoftLogout(t, last, "M_UNKNOWN_TOKEN", true)
	harness.Eventually(t, "the whole lifetime to pass", func() bool { return !keymaker.Introspect(t, brief.Access).Active })

	gateway.WantSession(t, lasting.Access, user, lasting.Device)
	for _, path := range []string{"versions", "v1/auth_metadata", "v3/profile/" + user.ID} {
		harness.Get(t, gateway.URL+"/_matrix/client/"+path, brief.Access).Want(t, http.StatusOK)
	}
	wantSoftLogout(t, gateway.Client(t, http.MethodGet, "/publicRooms", brief.Access, nil), "M_UNKNOWN_TOKEN", true)
	renewed := gateway.Post(t, "/refresh", "", harness.Object{"refresh_token": brief.Refresh}).Want(t, http.StatusOK)
	gateway.WantSession(t, renewed.Field("access_token"), user, brief.Device)
}
