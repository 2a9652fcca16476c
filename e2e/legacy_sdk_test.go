//go:build e2e

package e2e

import (
	"net/http"
	"net/url"
	"slices"
	"testing"

	"keymaker/e2e/harness"
)

// order is one thing for an SDK to do. Text is the message, the new password or the device to delete.
type order struct {
	Do         string          `json:"do"`
	Homeserver string          `json:"homeserver"`
	Session    harness.Session `json:"session"`
	User       string          `json:"user"`
	Password   string          `json:"password"`
	Email      string          `json:"email,omitempty"`
	Text       string          `json:"text"`
}

type outcome struct {
	harness.Session
	Room, Event string
}

func scripted(name string) func(*testing.T) func(order) outcome {
	return func(t *testing.T) func(order) outcome {
		script := harness.RunScript(t, name)
		return func(o order) (result outcome) {
			t.Helper()
			script.Ask(o, &result)
			return result
		}
	}
}

func TestSDKsTakeAnAccountFromRegistrationToDeactivation(t *testing.T) {
	t.Parallel()
	gateway := harness.Replica(t, harness.Options{Env: harness.Mail(t).Env("KEYMAKER_REGISTRATION_ENABLED=true")}).Gateway
	for name, start := range map[string]func(*testing.T) func(order) outcome{
		"matrix-nio": scripted("nio_legacy.py"), "matrix-js-sdk": scripted("js-sdk-legacy.mjs"), "mautrix-go": mautrixLegacy,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			liveAndDeactivate(t, gateway, start(t))
		})
	}
}

func liveAndDeactivate(t *testing.T, gateway *harness.Synapse, sdk func(order) outcome) {
	user, email, synapse := harness.NewUser(), harness.NewAddress(), harness.Shared(t).Synapse
	enter := func(do, name string) harness.Session {
		t.Helper()
		session := sdk(order{Do: do, Homeserver: gateway.URL, User: name, Password: user.Password}).Session
		gateway.WantSession(t, session.Access, user, session.Device)
		return session
	}
	as := func(session harness.Session, do, text string) outcome {
		t.Helper()
		return sdk(order{Do: do, Homeserver: gateway.URL, Session: session, User: user.Name, Password: user.Password, Text: text})
	}
	wantEnded := func(why string, sessions ...harness.Session) {
		t.Helper()
		for _, session := range sessions {
			if !gateway.Refuses(t, session.Access) {
				t.Fatalf("device %s still works after %s", session.Device, why)
			}
			harness.Eventually(t, "Synapse to refuse it after "+why, func() bool { return synapse.Refuses(t, session.Access) })
		}
	}

	first := enter("register", user.Name)
	proof := gateway.Validate(t, "/account/3pid/email/requestToken", harness.Object{"email": email},
		func() string { return harness.Mail(t).Take(t, email).Code })
	gateway.Confirmed(t, http.MethodPost, "/account/3pid/add", first.Access, proof, user.PasswordAuth()).Want(t, http.StatusOK)
	byName, byEmail := enter("login", user.Name), enter("login", email)

	sent := as(byEmail, "send", "Hello")
	if got := gateway.Message(t, byName.Access, sent.Room, sent.Event); got != "Hello" {
		t.Errorf("the room holds %q", got)
	}

	as(byName, "delete", byEmail.Device)
	wantEnded("its deletion", byEmail)
	if devices := gateway.Devices(t, first.Access); len(devices) != 2 || slices.Contains(devices, byEmail.Device) {
		t.Errorf("after deleting %s the devices are %v", byEmail.Device, devices)
	}

	as(byName, "password", "new "+user.Password)
	wantEnded("a new password", first)
	gateway.Post(t, "/login", "", user.PasswordAuth()).WantErrcode(t, http.StatusForbidden, "M_FORBIDDEN")
	user.Password = "new " + user.Password
	another := enter("login", user.Name)

	as(byName, "logout", "")
	wantEnded("logging out everywhere", byName, another)

	last := enter("login", user.Name)
	as(last, "deactivate", "")
	wantEnded("deactivation", last)
	gateway.Post(t, "/login", "", user.PasswordAuth()).Want(t, http.StatusForbidden)
	harness.Eventually(t, "Synapse to deactivate the user", func() bool {
		var state struct {
			Deactivated bool `json:"is_deactivated"`
		}
		harness.Get(t, synapse.URL+"/_synapse/mas/query_user?localpart="+user.Name, harness.Shared(t).Keymaker.Secret).Decode(t, &state)
		return state.Deactivated
	})
}

const termsTOML = `
[[terms]]
id = "privacy"
name = "Privacy policy"
version = "1.0"
url = "https://example.test/privacy"
`

func TestInteractiveAuthRegistersWithTermsAndAMailedLink(t *testing.T) {
	t.Parallel()
	gateway := harness.Replica(t, harness.Options{TOML: termsTOML, Env: harness.Mail(t).Env(
		"KEYMAKER_REGISTRATION_ENABLED=true", harness.Flows("REGISTRATION_FLOWS", "terms email.identity"),
	)}).Gateway
	user, email, sdk := harness.NewUser(), harness.NewAddress(), harness.RunScript(t, "js-sdk-legacy.mjs")

	sdk.Tell(order{Do: "register", Homeserver: gateway.URL, User: user.Name, Password: user.Password, Email: email})
	harness.Visit(t, harness.Mail(t).Take(t, email).Link).Submit(url.Values{})
	var session harness.Session
	sdk.Hear(&session)

	gateway.WantSession(t, session.Access, user, session.Device)
	harness.Eventually(t, "Synapse to list the address", func() bool {
		var list struct{ Threepids []struct{ Address string } }
		gateway.Client(t, http.MethodGet, "/account/3pid", session.Access, nil).Want(t, http.StatusOK).Decode(t, &list)
		return len(list.Threepids) == 1 && list.Threepids[0].Address == email
	})
}
