package apptest_test

import (
	"net/http"
	"testing"

	"keymaker/internal/apptest"
)

func TestAClientSignsInRefreshesAcrossARestartAndSignsOut(t *testing.T) {
	s := apptest.Start(t)
	alice, client := s.AddUser("alice"), s.From("203.0.113.7").NewClient()
	tokens := client.SignIn("alice")
	if !s.Active(tokens.Access) || !s.Synapse.HasDevice("alice", "DEVICE") {
		t.Fatal("the sign-in gave no working token and device")
	}
	if ip := s.LiveGrants(alice)[0].IP; ip != "203.0.113.7" {
		t.Errorf("the grant is from %s", ip)
	}
	s.Restart()
	tokens = client.Refresh(tokens.Refresh).Tokens()
	s.Revoke(tokens.Refresh).Expect(http.StatusOK)
	if s.Active(tokens.Access) {
		t.Error("the token outlived the sign-out")
	}
	apptest.Eventually(t, "the device is gone", func() bool { return !s.Synapse.HasDevice("alice", "DEVICE") })
}
