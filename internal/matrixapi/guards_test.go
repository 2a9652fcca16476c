package matrixapi_test

import (
	"net/http"
	"strings"
	"testing"

	"keymaker/internal/apptest"
	"keymaker/internal/login"
	"keymaker/internal/macaroon"
)

func TestATokenWithoutTheAPIScopeOrForOAuthIsRefused(t *testing.T) {
	t.Parallel()
	s := start(t)
	tokens := s.NewClient().Issue(s.AddUser("carol"), "openid")
	for _, path := range needTokens {
		if path != "/logout" {
			s.Bearer(tokens.Access).Call(path, object{}).ExpectError(http.StatusForbidden, "M_FORBIDDEN")
		}
	}
	s.Call("/refresh", object{"refresh_token": tokens.Refresh}).ExpectError(http.StatusUnauthorized, "M_UNKNOWN_TOKEN")
	s.Bearer(tokens.Refresh).Call("/logout", nil).ExpectError(http.StatusUnauthorized, "M_UNKNOWN_TOKEN")
	if s.Bearer(tokens.Access).Call("/logout", nil).Expect(http.StatusOK); s.Active(tokens.Access) {
		t.Error("an OAuth grant outlived a legacy logout")
	}
}

func TestAFallbackPageLeadsOnlyToTheHomeserver(t *testing.T) {
	t.Parallel()
	s := start(t)
	session, b := s.Bearer(s.LogIn("alice", "A")).Challenge("/account/deactivate", object{}), s.NewBrowser()
	page := b.SignIn(b.Open("/fallback/"+login.Password+"?origin=https://other.example&flow="+session), "alice")
	if page.Location != nil || !strings.Contains(page.Body, "authDone") {
		t.Errorf("left for %v: %s", page.Location, page.Text())
	}
}

func TestTheHomeserverHasTheLastWordOnANameAndADevice(t *testing.T) {
	t.Parallel()
	s := start(t, apptest.OpenRegistration(login.Dummy))
	request := object{"username": "irc_x", "password": newPassword, "auth": object{"type": login.Dummy}}
	s.Synapse.Intercept(func(_ string, w http.ResponseWriter) bool {
		http.Error(w, `{"errcode":"M_EXCLUSIVE"}`, http.StatusBadRequest)
		return true
	})
	s.Call("/register", request).ExpectError(http.StatusBadRequest, "M_EXCLUSIVE")
	s.Synapse.Fail()
	s.Call("/register", request).Expect(http.StatusServiceUnavailable)
	s.Call("/login", alice).Expect(http.StatusServiceUnavailable)
	s.Synapse.Recover()
	s.Call("/register", request).Expect(http.StatusOK)
}

func TestANarrowedTokenCannotHarmItsParent(t *testing.T) {
	t.Parallel()
	s := start(t)
	parent := s.LogIn("alice", "A")
	narrowed, err := macaroon.Narrow(parent, "gen = 1")
	s.Must(err)
	for _, path := range append([]string{"/account/password"}, needTokens...) {
		s.Bearer(narrowed).Call(path, object{"auth": alice}).ExpectError(http.StatusForbidden, "M_FORBIDDEN")
	}
	if !s.Active(parent) || !s.Active(narrowed) {
		t.Error("the grant has ended")
	}
}
