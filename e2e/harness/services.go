//go:build e2e

package harness

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"
)

// Provider is oidc-provider-mock, an OpenID provider that we did not write.
type Provider struct{ URL string }

// NewProvider runs one until the test ends.
func NewProvider(t testing.TB) *Provider {
	t.Helper()
	port := FreePort(t)
	provider := &Provider{URL: "http://localhost:" + port}
	(&Server{
		Name: "oidc-provider-mock", Health: provider.URL + "/.well-known/openid-configuration",
		Args: []string{Python(t), "-m", "oidc_provider_mock", "--host", "127.0.0.1", "--port", port, "--require-nonce", "true"},
	}).Launch(t)
	return provider
}

// TOML is the table that makes a Keymaker trust the provider.
func (p *Provider) TOML(id, name string) string {
	return fmt.Sprintf("[[providers]]\nid = %q\nname = %q\nissuer = %q\nclient_id = %[1]q\nclient_secret = \"any secret will do here\"\n", id, name, p.URL)
}

// AddUser gives the provider a person whose subject and preferred name are the user's name.
func (p *Provider) AddUser(t testing.TB, displayName, email string) User {
	t.Helper()
	user := NewUser()
	SendJSON(t, http.MethodPut, p.URL+"/users/"+user.Name, "", map[string]any{
		"preferred_username": user.Name, "name": displayName, "email": email, "email_verified": true,
	}).Want(t, http.StatusNoContent)
	return user
}

// SignIn passes the provider's page.
func (*Provider) SignIn(browser *Chromium, user User) {
	browser.t.Helper()
	browser.Fill("sub", user.Name)
	browser.Click(`form:has(input[name="sub"]) button`)
}

// SolvedCaptcha is the one response that the stand-in for siteverify accepts.
const SolvedCaptcha = "solved"

// CaptchaEnv serves a stand-in for siteverify, and returns the settings that lead to it.
func CaptchaEnv(t testing.TB) []string {
	const secret = "the captcha secret of the tests"
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = fmt.Fprintf(w, `{"success": %t}`, r.PostFormValue("secret") == secret && r.PostFormValue("response") == SolvedCaptcha)
	}))
	t.Cleanup(server.Close)
	return []string{"KEYMAKER_CAPTCHA_SITE_KEY=site-key", "KEYMAKER_CAPTCHA_SECRET=" + secret, "KEYMAKER_CAPTCHA_VERIFY_URL=" + server.URL}
}

// SMS is an operator's webhook for text messages.
type SMS struct {
	Env   []string // the settings that lead to it
	codes chan string
}

// NewSMS serves until the test ends.
func NewSMS(t testing.TB) *SMS {
	sms := &SMS{codes: make(chan string, 16)}
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var message struct{ Code string }
		if json.NewDecoder(r.Body).Decode(&message) == nil {
			sms.codes <- message.Code
		}
	}))
	t.Cleanup(server.Close)
	sms.Env = []string{"KEYMAKER_SMS_WEBHOOK_URL=" + server.URL, "KEYMAKER_SMS_WEBHOOK_SECRET=the webhook secret of the tests"}
	return sms
}

var phones atomic.Int32

// NewPhone is a number that no other test has, in international form.
func NewPhone() string { return fmt.Sprintf("+447400123%03d", phones.Add(1)) }

// Code waits for the next message.
func (s *SMS) Code(t testing.TB) string {
	t.Helper()
	select {
	case code := <-s.codes:
		return code
	case <-time.After(patience):
		t.Fatal("gave up waiting for a text message")
		return ""
	}
}
