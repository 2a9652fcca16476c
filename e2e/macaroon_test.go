//go:build e2e

package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"keymaker/e2e/harness"
)

type editedToken struct {
	Token   string
	Caveats []string
}

func TestPymacaroonsNarrowsAToken(t *testing.T) {
	t.Parallel()
	stack := harness.Shared(t)
	user, other := stack.Keymaker.AddUser(t), stack.Keymaker.AddUser(t)
	const device = "SCRIPT"
	tokens := stack.Keymaker.NativeApp(t).SignIn(t, user, device)
	stack.Synapse.WantSession(t, tokens.Access, user, device)

	pymacaroons := harness.RunScript(t, "macaroons.py")
	edit := func(token, change, caveat string) (edited editedToken) {
		pymacaroons.Ask(map[string]string{"token": token, change: caveat}, &edited)
		return edited
	}

	read := edit(tokens.Access, "add", "")
	for _, want := range []string{"gen = 1", "user_id = " + user.ID, "type = access", "time < "} {
		if !slices.ContainsFunc(read.Caveats, func(caveat string) bool { return strings.HasPrefix(caveat, want) }) {
			t.Errorf("the caveats %q lack %q", read.Caveats, want)
		}
	}

	// Synapse counts whole seconds, so a busy machine can miss the window: try a fresh copy then.
	var brief string
	var expiry time.Time
	harness.Eventually(t, "a copy that Synapse saw in time", func() bool {
		expiry = time.Now().Add(2 * time.Second)
		brief = edit(tokens.Access, "add", fmt.Sprintf("time < %d", expiry.UnixMilli())).Token
		seen, refused := stack.Keymaker.Introspect(t, brief), stack.Synapse.Refuses(t, brief)
		if time.Until(expiry) < 1100*time.Millisecond {
			return false
		}
		if refused || !seen.Active || seen.ExpiresIn > 2 {
			t.Fatalf("the two-second copy: introspection says %+v, refused by Synapse: %t", seen, refused)
		}
		return true
	})
	time.Sleep(time.Until(expiry))
	if stack.Keymaker.Introspect(t, brief).Active {
		t.Error("the two-second copy is still active")
	}
	time.Sleep(time.Second)
	if !stack.Synapse.Refuses(t, brief) {
		t.Error("Synapse still takes the two-second copy")
	}

	for name, token := range map[string]string{
		"an unknown caveat":               edit(tokens.Access, "add", "room = !lobby:example.test").Token,
		"a removed caveat":                edit(tokens.Access, "remove", "time").Token,
		"another user's ID":               edit(tokens.Access, "add", "user_id = "+other.ID).Token,
		"a refresh token":                 tokens.Refresh,
		"a refresh token labelled access": "kma_" + strings.TrimPrefix(edit(tokens.Refresh, "add", "type = access").Token, "kmr_"),
	} {
		if stack.Keymaker.Introspect(t, token).Active || !stack.Synapse.Refuses(t, token) {
			t.Errorf("%s was not refused", name)
		}
	}

	// None of that harmed the parent, and a caveat that holds does not spoil a copy.
	stack.Synapse.WantSession(t, edit(tokens.Access, "add", "user_id = "+user.ID).Token, user, device)
}
