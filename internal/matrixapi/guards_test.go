package matrixapi_test

import (
	"net/http"
	"strings"
	"testing"

	"keymaker/internal/login"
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
