package apptest

import (
	"maps"
	"net/http"
	"net/url"

	"keymaker/internal/config"
	"keymaker/internal/formbrowser"
	"keymaker/internal/login"
)

// ClientAPI starts the paths of the legacy API.
const ClientAPI = "/_matrix/client/v3"

// Object is a JSON object.
type Object map[string]any

// With returns a copy with one field set.
func (o Object) With(key string, value any) Object {
	changed := Object{}
	maps.Copy(changed, o)
	changed[key] = value
	return changed
}

// ByPassword answers the password stage, in a login or in UIA.
func ByPassword(name, password string) Object {
	return Object{"type": login.Password, "identifier": Object{"type": "m.id.user", "user": name}, "password": password}
}

// SignInFlows sets the flows of a sign-in, and so of re-authentication.
func SignInFlows(flows ...[]string) func(*config.Config) {
	return func(cfg *config.Config) { cfg.Login.Flows = flows }
}

// OpenRegistration turns registration on, with one flow.
func OpenRegistration(stages ...string) func(*config.Config) {
	return func(cfg *config.Config) {
		cfg.Registration = config.Registration{Enabled: true, Flows: [][]string{stages}}
	}
}

// Call posts to a path of the legacy API.
func (s *Server) Call(path string, body Object) *Response {
	s.t.Helper()
	return s.SendJSON(http.MethodPost, ClientAPI+path, body)
}

// LogIn signs a user's device in with Password, and returns its access token.
func (s *Server) LogIn(name, deviceID string) string {
	s.t.Helper()
	return s.Call("/login", ByPassword(name, Password).With("device_id", deviceID)).Expect(http.StatusOK).String("access_token")
}

// Challenge makes a request that UIA must interrupt, and returns the session.
func (s *Server) Challenge(path string, body Object) string {
	s.t.Helper()
	response := s.Call(path, body).Expect(http.StatusUnauthorized)
	if response.String("session") == "" || response.JSON["flows"] == nil || response.JSON["params"] == nil {
		s.t.Fatalf("not a challenge: %s", response.Body)
	}
	return response.String("session")
}

// RequestToken asks for a mail under a path such as /register, and returns the credentials of its validation.
func (s *Server) RequestToken(path, email string) Object {
	s.t.Helper()
	const secret = "the-client-secret"
	response := s.Call(path+"/email/requestToken", Object{"client_secret": secret, "email": email, "send_attempt": 1})
	return Object{"sid": response.Expect(http.StatusOK).String("sid"), "client_secret": secret}
}

// SubmitToken posts a code to the submit_url of a validation.
func (s *Server) SubmitToken(credentials Object, code string) *Response {
	s.t.Helper()
	return s.SendJSON(http.MethodPost, "/_matrix/client/unstable/keymaker/submit_token", credentials.With("token", code))
}

// Fallback opens the fallback page of a stage.
func (b *Browser) Fallback(stage, session string) *formbrowser.Page {
	b.server.t.Helper()
	return b.Open(ClientAPI + "/auth/" + stage + "/fallback/web?session=" + url.QueryEscape(session))
}
