//go:build e2e

package harness

import (
	"crypto/rand"
	"maps"
	"net/http"
	"testing"
)

// Object is a JSON object.
type Object = map[string]any

// With returns a copy of an object with one more field.
func With(object Object, name string, value any) Object {
	extended := Object{}
	maps.Copy(extended, object)
	extended[name] = value
	return extended
}

// NewUser is a name that nobody has yet, and a password.
func NewUser() User {
	name := uniqueName("user")
	return User{Name: name, ID: "@" + name + ":" + ServerName, Password: rand.Text()}
}

// PasswordAuth is the body of a login, or the auth of a request, with the user's password.
func (u User) PasswordAuth() Object {
	return Object{"type": "m.login.password", "identifier": Object{"type": "m.id.user", "user": u.Name}, "password": u.Password}
}

// Session is the answer to a legacy login.
type Session struct {
	User    string `json:"user_id"`
	Device  string `json:"device_id"`
	Access  string `json:"access_token"`
	Refresh string `json:"refresh_token"`
}

// Session reads a successful login.
func (r Reply) Session(t testing.TB) (session Session) {
	t.Helper()
	r.Want(t, http.StatusOK).Decode(t, &session)
	if session.Access == "" || session.Device == "" {
		t.Fatalf("no session in %s", r)
	}
	return session
}

// WantErrcode ends the test unless the reply is this Matrix error.
func (r Reply) WantErrcode(t testing.TB, status int, code string) Reply {
	t.Helper()
	if r.Status != status || r.Field("errcode") != code {
		t.Fatalf("got %s, want %d %s", r, status, code)
	}
	return r
}

// Post posts to a path under /_matrix/client/v3.
func (s *Synapse) Post(t testing.TB, path, token string, body any) Reply {
	t.Helper()
	return s.Client(t, http.MethodPost, path, token, body)
}

// LogIn makes a legacy login with the password.
func (s *Synapse) LogIn(t testing.TB, user User) Session {
	t.Helper()
	return s.Post(t, "/login", "", user.PasswordAuth()).Session(t)
}

// Confirmed makes a request, which must be challenged, and repeats it with one stage's answer.
func (s *Synapse) Confirmed(t testing.TB, method, path, token string, body, auth Object) Reply {
	t.Helper()
	session := s.Client(t, method, path, token, body).Want(t, http.StatusUnauthorized).Field("session")
	return s.Client(t, method, path, token, With(body, "auth", With(auth, "session", session)))
}

// Validate has a code sent through a requestToken path, submits what receive returns, and gives the credentials that prove the address.
func (s *Synapse) Validate(t testing.TB, path string, address Object, receive func() string) Object {
	t.Helper()
	secret := rand.Text()
	sent := s.Post(t, path, "", With(With(address, "client_secret", secret), "send_attempt", 1)).Want(t, http.StatusOK)
	credentials := Object{"sid": sent.Field("sid"), "client_secret": secret}
	SendJSON(t, http.MethodPost, sent.Field("submit_url"), "", With(credentials, "token", receive())).Want(t, http.StatusOK)
	return credentials
}
