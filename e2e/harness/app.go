//go:build e2e

package harness

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"net/url"
	"strings"
	"testing"
)

// The two spellings of the Matrix scopes' namespace.
const (
	Stable   = "urn:matrix:client:"
	Unstable = "urn:matrix:org.matrix.msc2967.client:"
)

// Scope asks for the client API and a device, in one spelling.
func Scope(namespace, device string) string {
	return namespace + "api:* " + namespace + "device:" + device
}

// Metadata is a client's registration, as sent and as echoed.
type Metadata struct {
	ClientID      string   `json:"client_id,omitempty"`
	Name          string   `json:"client_name,omitempty"`
	Type          string   `json:"application_type,omitempty"`
	URI           string   `json:"client_uri,omitempty"`
	LogoURI       string   `json:"logo_uri,omitempty"`
	TermsURI      string   `json:"tos_uri,omitempty"`
	PolicyURI     string   `json:"policy_uri,omitempty"`
	RedirectURIs  []string `json:"redirect_uris,omitempty"`
	GrantTypes    []string `json:"grant_types,omitempty"`
	ResponseTypes []string `json:"response_types,omitempty"`
	AuthMethod    string   `json:"token_endpoint_auth_method,omitempty"`
}

// PublicClient is the registration of a public client that uses the code grant.
func PublicClient(name, applicationType, uri string, redirectURIs ...string) Metadata {
	return Metadata{
		Name: name, Type: applicationType, URI: uri, RedirectURIs: redirectURIs, AuthMethod: "none",
		GrantTypes: []string{"authorization_code", "refresh_token"}, ResponseTypes: []string{"code"},
	}
}

// App is a registered OAuth client.
type App struct {
	Metadata
	endpoints Endpoints
}

// Register registers a client, which must be accepted.
func (k *Keymaker) Register(t testing.TB, metadata Metadata) *App {
	t.Helper()
	app := &App{endpoints: k.Endpoints}
	SendJSON(t, http.MethodPost, k.Endpoints.Registration, "", metadata).Want(t, http.StatusCreated).Decode(t, &app.Metadata)
	return app
}

// Known returns the client that made an authorization request, having registered itself.
func (k *Keymaker) Known(t testing.TB, authorizeURL string) *App {
	t.Helper()
	request, err := url.Parse(authorizeURL)
	Must(t, err)
	return &App{Metadata: Metadata{ClientID: request.Query().Get("client_id")}, endpoints: k.Endpoints}
}

// NativeApp registers a client for tests that do not care which.
func (k *Keymaker) NativeApp(t testing.TB) *App {
	t.Helper()
	return k.Register(t, PublicClient("Test app", "native", "https://app.example/", "example.app:/callback"))
}

// Authorization is one run of the code grant. Change Params before asking for its URL.
type Authorization struct {
	App      *App
	Params   url.Values
	Verifier string
}

// Authorize prepares a request with PKCE, to the app's first redirect URI.
func (a *App) Authorize(scope string) *Authorization {
	verifier := rand.Text() + rand.Text()
	challenge := sha256.Sum256([]byte(verifier))
	return &Authorization{App: a, Verifier: verifier, Params: url.Values{
		"response_type":         {"code"},
		"client_id":             {a.ClientID},
		"redirect_uri":          {a.RedirectURIs[0]},
		"scope":                 {scope},
		"state":                 {rand.Text()},
		"code_challenge":        {base64.RawURLEncoding.EncodeToString(challenge[:])},
		"code_challenge_method": {"S256"},
	}}
}

// URL is where the app sends the browser.
func (a *Authorization) URL() string { return a.App.endpoints.Authorization + "?" + a.Params.Encode() }

// Answer reads the address that the browser came back to, and checks what a client must:
// its own redirect URI, the response mode, the state and the issuer.
func (a *Authorization) Answer(t testing.TB, location string) url.Values {
	t.Helper()
	redirect, err := url.Parse(a.Params.Get("redirect_uri"))
	Must(t, err)
	rest, fragment, _ := strings.Cut(location, "#")
	base, query, _ := strings.Cut(rest, "?")
	if want, _, _ := strings.Cut(a.Params.Get("redirect_uri"), "?"); base != want {
		t.Fatalf("came back to %q, want %q", location, want)
	}
	answer, err := url.ParseQuery(query)
	Must(t, err)
	for name := range redirect.Query() {
		if answer.Get(name) != redirect.Query().Get(name) {
			t.Fatalf("%q lost the app's own parameter %s", location, name)
		}
	}
	if a.Params.Get("response_mode") == "fragment" {
		if answer.Has("code") {
			t.Fatalf("%q has the code in its query", location)
		}
		answer, err = url.ParseQuery(fragment)
		Must(t, err)
	}
	return a.Check(t, answer)
}

// Check makes sure that an answer has the request's state and our issuer.
func (a *Authorization) Check(t testing.TB, answer url.Values) url.Values {
	t.Helper()
	if answer.Get("state") != a.Params.Get("state") || answer.Get("iss") != a.App.endpoints.Issuer {
		t.Fatalf("the answer %v lacks state %q or iss %q", answer, a.Params.Get("state"), a.App.endpoints.Issuer)
	}
	return answer
}

// Code has the user sign in and consent in a fresh browser session, and returns the code.
func (a *Authorization) Code(t testing.TB, user User) string {
	t.Helper()
	answer := a.Answer(t, Approve(t, a.URL(), user))
	if !answer.Has("code") {
		t.Fatalf("no code in %v", answer)
	}
	return answer.Get("code")
}

// Redeem exchanges a code.
func (a *Authorization) Redeem(t testing.TB, code string) Reply {
	t.Helper()
	return PostForm(t, a.App.endpoints.Token, url.Values{
		"grant_type": {"authorization_code"}, "client_id": {a.App.ClientID}, "code": {code},
		"redirect_uri": {a.Params.Get("redirect_uri")}, "code_verifier": {a.Verifier},
	})
}

// SignIn runs the whole code grant for a device.
func (a *App) SignIn(t testing.TB, user User, device string) Tokens {
	t.Helper()
	request := a.Authorize(Scope(Stable, device))
	return request.Redeem(t, request.Code(t, user)).Tokens(t)
}

// Refresh asks for a new pair of tokens.
func (a *App) Refresh(t testing.TB, token string) Reply {
	t.Helper()
	return PostForm(t, a.endpoints.Token, url.Values{
		"grant_type": {"refresh_token"}, "client_id": {a.ClientID}, "refresh_token": {token},
	})
}

// Revoke signs out, which must succeed.
func (a *App) Revoke(t testing.TB, token string) {
	t.Helper()
	reply := PostForm(t, a.endpoints.Revocation, url.Values{"client_id": {a.ClientID}, "token": {token}})
	if strings.TrimSpace(string(reply.Want(t, http.StatusOK).Body)) != "{}" {
		t.Fatalf("revocation answered %s, want {}", reply)
	}
}

// Tokens is a token endpoint's answer.
type Tokens struct {
	Access    string `json:"access_token"`
	Refresh   string `json:"refresh_token"`
	ID        string `json:"id_token"`
	Scope     string `json:"scope"`
	ExpiresIn int    `json:"expires_in"`
}

// Tokens reads a successful answer, which has everything that Matrix clients rely on.
func (r Reply) Tokens(t testing.TB) (tokens Tokens) {
	t.Helper()
	r.Want(t, http.StatusOK).Decode(t, &tokens)
	if tokens.Access == "" || tokens.Refresh == "" || tokens.Scope == "" || tokens.ExpiresIn <= 0 {
		t.Fatalf("incomplete token response: %s", r)
	}
	return tokens
}
