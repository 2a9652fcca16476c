//go:build e2e

package e2e

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"keymaker/e2e/harness"
)

func TestSignInAndSignOutSurviveASynapseOutage(t *testing.T) {
	t.Parallel()
	stack := harness.NewStack(t, harness.Options{})
	keymaker, synapse := stack.Keymaker, stack.Synapse
	user, newcomer, app := keymaker.AddUser(t), keymaker.AddUser(t), keymaker.NativeApp(t)
	kept, leaving := app.SignIn(t, user, "KEPT"), app.SignIn(t, user, "LEAVING")
	synapse.WantSession(t, leaving.Access, user, "LEAVING")

	synapse.Stop()

	request := app.Authorize(harness.Scope(harness.Stable, "ARRIVING"))
	code := request.Code(t, newcomer)
	reply := request.Redeem(t, code).Want(t, http.StatusServiceUnavailable)
	// Some clients sign out on any JSON error.
	if reply.Header.Get("Retry-After") == "" || !strings.HasPrefix(reply.Header.Get("Content-Type"), "text/plain") {
		t.Errorf("want plain text and Retry-After, got %v", reply.Header)
	}
	kept = app.Refresh(t, kept.Refresh).Tokens(t)
	app.Revoke(t, leaving.Refresh)
	if keymaker.Introspect(t, leaving.Access).Active {
		t.Error("the sign-out waited for Synapse")
	}

	// Killed, so that only what was durable at the 200 can carry the sign-out.
	keymaker.Kill()
	synapse.Start(t)
	keymaker.Start(t)

	harness.Eventually(t, "the sign-out to reach Synapse", func() bool {
		return slices.Equal(synapse.Devices(t, kept.Access), []string{"KEPT"})
	})
	if !synapse.Refuses(t, leaving.Access) {
		t.Error("Synapse still takes the token that was signed out")
	}
	synapse.WantSession(t, request.Redeem(t, code).Tokens(t).Access, newcomer, "ARRIVING")
}
