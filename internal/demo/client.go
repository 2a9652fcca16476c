package demo

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"keymaker/internal/secret"
	"keymaker/scopes"
)

// A client makes the calls of a Matrix app, and the one call of a homeserver.
type client struct {
	issuer, redirectURI string
	homeserverSecret    string

	id        string
	endpoints struct {
		Authorization string `json:"authorization_endpoint"`
		Token         string `json:"token_endpoint"`
		Registration  string `json:"registration_endpoint"`
		Introspection string `json:"introspection_endpoint"`
		Revocation    string `json:"revocation_endpoint"`
	}
}

// An attempt is what the app remembers while the user is away signing in.
type attempt struct{ state, verifier, device string }

func newAttempt() attempt {
	return attempt{state: secret.New(), verifier: secret.New() + secret.New(), device: secret.New()[:10]}
}

type tokens struct {
	Access    string `json:"access_token"`
	Refresh   string `json:"refresh_token"`
	ExpiresIn int    `json:"expires_in"`
}

// introspection is what a homeserver learns of a token.
type introspection struct {
	Active    bool   `json:"active"`
	Username  string `json:"username"`
	DeviceID  string `json:"device_id"`
	Scope     string `json:"scope"`
	ExpiresIn int    `json:"expires_in"`
}

func (c *client) discover(ctx context.Context) error {
	return call(ctx, http.MethodGet, c.issuer+".well-known/openid-configuration", http.Header{}, nil, &c.endpoints)
}

func (c *client) register(ctx context.Context) error {
	metadata, err := json.Marshal(map[string]any{
		"client_name": "Keymaker demo", "client_uri": "https://example.org/", "application_type": "native",
		"redirect_uris": []string{"http://127.0.0.1" + callbackPath}, // a native app picks its port later
		"grant_types":   []string{"authorization_code", "refresh_token"}, "response_types": []string{"code"},
		"token_endpoint_auth_method": "none",
	})
	if err != nil {
		return err
	}
	var answer struct {
		ClientID string `json:"client_id"`
	}
	header := http.Header{"Content-Type": {"application/json"}}
	err = call(ctx, http.MethodPost, c.endpoints.Registration, header, bytes.NewReader(metadata), &answer)
	c.id = answer.ClientID
	return err
}

func (c *client) authorizeURL(a attempt) string {
	challenge := sha256.Sum256([]byte(a.verifier))
	return c.endpoints.Authorization + "?" + url.Values{
		"client_id": {c.id}, "redirect_uri": {c.redirectURI}, "response_type": {"code"}, "state": {a.state},
		"scope":          {scopes.API + " " + scopes.DevicePrefix + a.device},
		"code_challenge": {base64.RawURLEncoding.EncodeToString(challenge[:])}, "code_challenge_method": {"S256"},
	}.Encode()
}

var errDenied = errors.New("the user denied access")

// redeem checks the query with which the user came back, and trades its code for tokens.
func (c *client) redeem(ctx context.Context, a attempt, answer url.Values) (tokens, error) {
	switch {
	case answer.Get("state") != a.state || answer.Get("iss") != c.issuer:
		return tokens{}, errors.New("the answer's state or issuer is not the one expected")
	case answer.Get("error") == "access_denied":
		return tokens{}, errDenied
	case answer.Has("error"):
		return tokens{}, fmt.Errorf("%s: %s", answer.Get("error"), answer.Get("error_description"))
	}
	return c.requestTokens(ctx, url.Values{
		"grant_type": {"authorization_code"}, "code": {answer.Get("code")},
		"code_verifier": {a.verifier}, "redirect_uri": {c.redirectURI},
	})
}

func (c *client) refresh(ctx context.Context, token string) (tokens, error) {
	return c.requestTokens(ctx, url.Values{"grant_type": {"refresh_token"}, "refresh_token": {token}})
}

func (c *client) requestTokens(ctx context.Context, form url.Values) (issued tokens, err error) {
	form.Set("client_id", c.id)
	err = postForm(ctx, c.endpoints.Token, http.Header{}, form, &issued)
	return issued, err
}

func (c *client) revoke(ctx context.Context, token string) error {
	return postForm(ctx, c.endpoints.Revocation, http.Header{}, url.Values{"client_id": {c.id}, "token": {token}}, &struct{}{})
}

func (c *client) introspect(ctx context.Context, token string) (answer introspection, err error) {
	header := http.Header{"Authorization": {"Bearer " + c.homeserverSecret}, "X-Mas-Supports-Device-Id": {"1"}}
	err = postForm(ctx, c.endpoints.Introspection, header, url.Values{"token": {token}}, &answer)
	return answer, err
}

func postForm(ctx context.Context, target string, header http.Header, form url.Values, answer any) error {
	header.Set("Content-Type", "application/x-www-form-urlencoded")
	return call(ctx, http.MethodPost, target, header, strings.NewReader(form.Encode()), answer)
}

func call(ctx context.Context, method, target string, header http.Header, body io.Reader, answer any) error {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, target, body)
	if err != nil {
		return err
	}
	request.Header = header
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		text, _ := io.ReadAll(io.LimitReader(response.Body, 500))
		return fmt.Errorf("%s %s answered %s: %s", method, request.URL.Path, response.Status, text)
	}
	return json.NewDecoder(response.Body).Decode(answer)
}
