package authz_test

import (
	"encoding/base64"
	"testing"

	"keymaker/internal/apptest"
	"keymaker/internal/config"
	"keymaker/internal/formbrowser"
	"keymaker/scopes"
	"keymaker/storage"
)

// fixture is a server with one user and one registered web client.
type fixture struct {
	*apptest.Server
	alice  *storage.User
	client *apptest.Client
}

func start(t *testing.T, changes ...func(*config.Config)) fixture {
	t.Helper()
	t.Parallel()
	s := apptest.Start(t, changes...)
	return fixture{Server: s, alice: s.AddUser("alice"), client: s.NewClient()}
}

func (f fixture) in(t *testing.T) fixture {
	s := f.In(t)
	return fixture{Server: s, alice: f.alice, client: f.client.On(s)}
}

func staticClients(cfg *config.Config) {
	redirects := []string{apptest.RedirectURI}
	cfg.Clients = []config.Client{
		{ID: "public", RedirectURIs: redirects, PostLogoutRedirectURIs: []string{goodbye}},
		{ID: "basic", Secret: plainSecret, AuthMethod: "client_secret_basic", RedirectURIs: redirects},
		{ID: "post", Secret: plainSecret, AuthMethod: "client_secret_post", RedirectURIs: redirects},
		{ID: "either", Secret: plainSecret, RedirectURIs: redirects},
		{ID: "robot", Secret: plainSecret, GrantTypes: []string{"client_credentials"}, Scopes: []string{scopes.ServerAdmin}},
		{ID: "powerless", Secret: plainSecret, GrantTypes: []string{"client_credentials"}},
	}
}

const (
	plainSecret = "the-secret-of-a-static-client-in-a-test"
	goodbye     = "https://app.example.com/goodbye"
)

func basic(s *apptest.Server, id, secret string) *apptest.Server {
	return s.With("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(id+":"+secret)))
}

func native(redirects ...string) map[string]any {
	return map[string]any{"application_type": "native", "redirect_uris": redirects}
}

// outcome names where a browser came to rest: "code", an OAuth error, "sign in", "consent" or "page".
func outcome(page *formbrowser.Page) string {
	reply := apptest.Reply(page)
	switch {
	case reply.Has("code"):
		return "code"
	case reply.Has("error"):
		return reply.Get("error")
	case page.Location != nil:
		return page.Location.String()
	case apptest.AsksToSignIn(page):
		return "sign in"
	case apptest.AsksForConsent(page):
		return "consent"
	}
	return "page"
}

func expectOutcome(t *testing.T, page *formbrowser.Page, want string) {
	t.Helper()
	if got := outcome(page); got != want {
		t.Fatalf("came to %q, want %q: %v %s", got, want, page.Location, page.Text())
	}
}
