//go:build e2e

package e2e

import (
	"os"
	"slices"
	"testing"

	"keymaker/e2e/harness"
)

func TestMain(m *testing.M) { os.Exit(harness.Main(m)) }

// wantSignedOut checks that a device's grant has ended with us and on Synapse. It looks at
// Synapse's device list through another session of the same user.
func wantSignedOut(t *testing.T, stack *harness.Stack, app *harness.App, user harness.User, device string, tokens harness.Tokens) {
	t.Helper()
	if stack.Keymaker.Introspect(t, tokens.Access).Active {
		t.Error("the access token is still active")
	}
	app.Refresh(t, tokens.Refresh).WantError(t, "invalid_grant")

	// Before the other sign-in, which must not be what makes the removal happen.
	harness.Eventually(t, "Synapse to refuse the token", func() bool { return stack.Synapse.Refuses(t, tokens.Access) })
	other := stack.Keymaker.NativeApp(t).SignIn(t, user, "OTHER")
	harness.Eventually(t, "Synapse to drop the device", func() bool {
		return !slices.Contains(stack.Synapse.Devices(t, other.Access), device)
	})
}
