//go:build e2e

package e2e

import (
	"net/http"
	"sync"
	"testing"
	"time"

	"keymaker/e2e/harness"
)

func TestFiftyConcurrentRefreshesConvergeAndALateReplayRevokes(t *testing.T) {
	t.Parallel()
	stack := harness.Shared(t)
	user, app := stack.Keymaker.AddUser(t), stack.Keymaker.NativeApp(t)
	const device = "TABS"
	first := app.SignIn(t, user, device)

	replies := atOnce(50, func() harness.Reply { return app.Refresh(t, first.Refresh) })
	second := replies[0].Tokens(t)
	if second.Refresh == first.Refresh {
		t.Fatal("the refresh token did not rotate")
	}
	for i, reply := range replies {
		if reply.Tokens(t).Refresh != second.Refresh {
			t.Fatalf("refresh %d started a chain of its own", i)
		}
	}
	for i, reply := range replies {
		if !stack.Keymaker.Introspect(t, reply.Tokens(t).Access).Active {
			t.Fatalf("refresh %d gave an access token that does not work", i)
		}
	}
	stack.Synapse.WantSession(t, second.Access, user, device)

	// The grace runs from the first use, which is written in a batch a little later.
	time.Sleep(harness.RefreshGrace + 3*time.Second)
	if !stack.Keymaker.Introspect(t, second.Access).Active {
		t.Fatal("the grant ended before any replay")
	}
	app.Refresh(t, first.Refresh).WantError(t, "invalid_grant")
	wantSignedOut(t, stack, app, user, device, second)
}

func TestTwentyConcurrentRedemptionsGiveOneGrant(t *testing.T) {
	t.Parallel()
	stack := harness.Shared(t)
	request := stack.Keymaker.NativeApp(t).Authorize(harness.Scope(harness.Stable, "RACE"))
	code := request.Code(t, stack.Keymaker.AddUser(t))

	// The winner's tokens are not tried: a straggler counts as a replay, which revokes them.
	winners := 0
	for _, reply := range atOnce(20, func() harness.Reply { return request.Redeem(t, code) }) {
		if reply.Status != http.StatusOK {
			reply.WantError(t, "invalid_grant")
			continue
		}
		reply.Tokens(t)
		winners++
	}
	if winners != 1 {
		t.Errorf("%d redemptions succeeded, want 1", winners)
	}
}

func atOnce(count int, call func() harness.Reply) []harness.Reply {
	replies, start := make([]harness.Reply, count), make(chan struct{})
	var calls sync.WaitGroup
	for i := range replies {
		calls.Go(func() {
			<-start
			replies[i] = call()
		})
	}
	close(start)
	calls.Wait()
	return replies
}
