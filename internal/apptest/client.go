package apptest

import (
	"maps"
	"net/http"
	"slices"
)

// The PKCE pair of RFC 7636, appendix B.
const (
	Verifier  = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk"
	Challenge = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"
)

// RedirectURI is where a client gets its answers, unless it registers another address.
const RedirectURI = "https://app.example.com/callback"

// Tokens is a token response.
type Tokens struct {
	Access    string `json:"access_token"`
	Refresh   string `json:"refresh_token"`
	ID        string `json:"id_token"`
	Scope     string `json:"scope"`
	ExpiresIn int    `json:"expires_in"`
}

// Tokens reads an answer that must be a token response.
func (r *Response) Tokens() Tokens {
	r.t.Helper()
	var tokens Tokens
	r.Expect(http.StatusOK).Decode(&tokens)
	return tokens
}

// Client is an OAuth client. Its methods take pairs of a name and a value, which replace the usual parameters;
// an empty value leaves one out.
type Client struct {
	ID, RedirectURI string
	server          *Server
}

// Client returns a client that the server already knows.
func (s *Server) Client(id string) *Client {
	return &Client{ID: id, RedirectURI: RedirectURI, server: s}
}

// Register sends the registration of a web client, with some metadata replaced.
func (s *Server) Register(changes ...map[string]any) *Response {
	s.t.Helper()
	metadata := map[string]any{
		"client_name": "Test App", "client_uri": "https://app.example.com/", "redirect_uris": []string{RedirectURI},
		"grant_types": []string{"authorization_code", "refresh_token"}, "token_endpoint_auth_method": "none",
	}
	for _, change := range changes {
		maps.Copy(metadata, change)
	}
	return s.SendJSON(http.MethodPost, "/oauth2/registration", metadata)
}

// NewClient registers a client.
func (s *Server) NewClient(changes ...map[string]any) *Client {
	s.t.Helper()
	response := s.Register(changes...).Expect(http.StatusCreated)
	client := s.Client(response.String("client_id"))
	if redirects, _ := response.JSON["redirect_uris"].([]any); len(redirects) > 0 {
		client.RedirectURI, _ = redirects[0].(string)
	}
	return client
}

// On returns the same client, calling as another test or caller.
func (c *Client) On(s *Server) *Client {
	return &Client{ID: c.ID, RedirectURI: c.RedirectURI, server: s}
}

// AuthorizePath is the path of an authorization request, for the device DEVICE.
func (c *Client) AuthorizePath(pairs ...string) string {
	return "/authorize?" + Form(replace(pairs,
		"client_id", c.ID, "redirect_uri", c.RedirectURI, "response_type", "code", "scope", Scope("DEVICE"), "state", "the-state",
		"code_challenge", Challenge, "code_challenge_method", "S256")...).Encode()
}

// Code takes a browser that is signed in through consent, and returns the code.
func (c *Client) Code(b *Browser, pairs ...string) string {
	c.server.t.Helper()
	page := b.Open(c.AuthorizePath(pairs...))
	if AsksForConsent(page) {
		page = b.Allow(page)
	}
	code := Reply(page).Get("code")
	if code == "" {
		c.server.t.Fatalf("no code, but status %d, %v: %s", page.Status, page.Location, page.Text())
	}
	return code
}

// SignIn runs the whole code flow for a user, in a new browser.
func (c *Client) SignIn(name string, pairs ...string) Tokens {
	c.server.t.Helper()
	return c.Redeem(c.Code(c.server.SignedIn(name), pairs...)).Tokens()
}

// Redeem exchanges a code.
func (c *Client) Redeem(code string, pairs ...string) *Response {
	c.server.t.Helper()
	return c.Token(replace(pairs, "grant_type", "authorization_code", "code", code, "redirect_uri", c.RedirectURI, "code_verifier", Verifier)...)
}

// Refresh uses a refresh token.
func (c *Client) Refresh(token string, pairs ...string) *Response {
	c.server.t.Helper()
	return c.Token(replace(pairs, "grant_type", "refresh_token", "refresh_token", token)...)
}

// Token calls the token endpoint.
func (c *Client) Token(pairs ...string) *Response {
	c.server.t.Helper()
	return c.server.PostForm("/oauth2/token", slices.Concat([]string{"client_id", c.ID}, pairs)...)
}

// Introspect asks about a token as Synapse does.
func (s *Server) Introspect(token string) *Response {
	s.t.Helper()
	return s.Bearer(HomeserverSecret).PostForm("/oauth2/introspect", "token", token, "token_type_hint", "access_token")
}

// Active reports whether introspection accepts a token.
func (s *Server) Active(token string) bool {
	s.t.Helper()
	return s.Introspect(token).Expect(http.StatusOK).JSON["active"] == true
}

// Revoke calls the revocation endpoint.
func (s *Server) Revoke(token string) *Response {
	s.t.Helper()
	return s.PostForm("/oauth2/revoke", "token", token)
}

func replace(changes []string, usual ...string) []string {
	var pairs []string
	for name, values := range Form(append(usual, changes...)...) {
		if values[0] != "" {
			pairs = append(pairs, name, values[0])
		}
	}
	return pairs
}
