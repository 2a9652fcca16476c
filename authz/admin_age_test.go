package authz_test

import (
	"testing"
	"time"

	"keymaker/internal/apptest"
	"keymaker/scopes"
)

func TestAnOldSignInCannotGiveAnAppAdminRights(t *testing.T) {
	f := start(t)
	f.AddUser("root", apptest.Admin)
	b, path := f.SignedIn("root"), f.client.AuthorizePath("scope", scopes.ServerAdmin)
	f.Clock.Advance(59 * time.Minute)
	shown := b.Open(path)
	f.Clock.Advance(2 * time.Minute)
	if !apptest.AsksToSignIn(b.Fill(shown, "decision", "allow")) {
		t.Error("a page that was left open gave admin rights")
	}
	if apptest.AsksToSignIn(b.Open(f.client.AuthorizePath())) {
		t.Error("an ordinary scope needs a new sign-in")
	}
	again := b.Fill(b.Open(path), "username", "root", "password", apptest.Password)
	if !apptest.Reply(b.Allow(again)).Has("code") {
		t.Error("signing in again did not help")
	}
}
