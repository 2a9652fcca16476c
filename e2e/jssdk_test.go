//go:build e2e

package e2e

import (
	"strings"
	"testing"

	"keymaker/e2e/harness"
)

func TestMatrixJSSDKSignsInThroughChromiumAndSendsAMessage(t *testing.T) {
	t.Parallel()
	stack, site := harness.Shared(t), harness.NewSite(t)
	user := stack.Keymaker.AddUser(t)
	const state, message = "js:state", "Hello from matrix-js-sdk"

	sdk := harness.RunScript(t, "js-sdk.mjs")
	var request struct{ URL, Device string }
	sdk.Ask(map[string]string{
		"homeserver": stack.Synapse.URL, "clientUri": site.URL, "redirectUri": site.Callback, "state": state,
	}, &request)

	browser := harness.NewChromium(t)
	browser.Open(request.URL)
	browser.SignIn(user)
	consent := browser.Text()
	for _, fact := range []string{"Lantern Chat", "localhost", user.ID, request.Device} {
		if !strings.Contains(consent, fact) {
			t.Errorf("the consent page does not name %q:\n%s", fact, consent)
		}
	}
	browser.Click(harness.AllowButton)

	var session struct {
		State, User, Device, Room, Event string
		First, Second                    harness.Tokens
	}
	sdk.Ask(map[string]string{"callback": browser.URL(), "message": message}, &session)
	if session.State != state || session.User != user.ID || session.Device != request.Device {
		t.Fatalf("the SDK saw %+v, want state %q, user %s and device %s", session, state, user.ID, request.Device)
	}
	if session.Second.Access == session.First.Access || session.Second.Refresh == session.First.Refresh {
		t.Error("the refresh did not replace both tokens")
	}
	stack.Synapse.WantSession(t, session.Second.Access, user, request.Device)
	if got := stack.Synapse.Message(t, session.Second.Access, session.Room, session.Event); got != message {
		t.Errorf("the room holds %q, want %q", got, message)
	}

	sdk.Ask("sign out", &struct{}{})
	wantSignedOut(t, stack, stack.Keymaker.Known(t, request.URL), user, request.Device, session.Second)
}
