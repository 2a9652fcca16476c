package gateway_test

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"keymaker/internal/apptest"
	"keymaker/internal/config"
)

func TestGatewayServesTheMatrixPathsAndNoneOfTheIssuers(t *testing.T) {
	t.Parallel()
	f := start(t, echo)
	f.main.AddUser("alice")
	login := map[string]string{"type": "m.login.password", "user": "alice", "password": apptest.Password}
	token := f.SendJSON(http.MethodPost, v3+"/login", login).Expect(http.StatusOK).String("access_token")
	f.Send(http.MethodOptions, v3+"/logout", "").Expect(http.StatusNoContent)
	if wrong := f.Get(v3+"/logout").ExpectError(http.StatusMethodNotAllowed, "M_UNRECOGNIZED"); wrong.Header.Get("Access-Control-Allow-Origin") != "*" {
		t.Errorf("no CORS in %v", wrong.Header)
	}
	if !f.main.Active(token) || f.arrivals.Load() != 0 {
		t.Fatal("the gateway did not answer by itself")
	}
	for _, route := range f.Routes {
		if strings.HasPrefix(route.Path, "/_matrix/") || strings.HasPrefix(route.Path, "/.well-known/matrix/") {
			continue
		}
		path, _, _ := strings.Cut(route.Path, "{")
		if seen := arrived(f.Send(route.Method, path, "")); seen.Target != path {
			t.Errorf("%s %s did not go to the homeserver", route.Method, path)
		}
	}
}

func TestSharedPathsPassOnFromBothListenersWithTheTokenChecked(t *testing.T) {
	t.Parallel()
	f := start(t, echo)
	_, tokens := f.signIn("alice")
	f.Clock.Advance(time.Hour)
	const body = `{"type":"m.login.application_service","username":"bridge_a"}`
	for _, listener := range []*apptest.Server{f.main, f.Server} {
		for path, method := range map[string]string{"/register": http.MethodPost, "/devices/A%2FB": http.MethodDelete, "/devices/A": http.MethodPut} {
			answer := listener.Bearer("a-bridge").Send(method, v3+path, body)
			if seen := arrived(answer); seen.Target != v3+path || seen.Body != body || len(answer.Header["Access-Control-Allow-Origin"]) != 1 {
				t.Errorf("%s arrived as %+v, and was answered with %v", path, seen, answer.Header)
			}
		}
		wantRefusal(t, listener.Bearer(tokens.Access).Get(v3+"/devices/PHONE"), "M_UNKNOWN_TOKEN", true)
	}
}

func TestHomeserverURLThatLeadsBackToUsIsNamed(t *testing.T) {
	t.Parallel()
	s := apptest.Start(t, func(cfg *config.Config) { cfg.Homeserver.URL = "http://" + cfg.Server.Listen })
	s.Bearer("a-bridge").Send(http.MethodDelete, v3+"/devices/A", "").ExpectUnavailable()
	if strings.Count(s.Log.String(), "homeserver.url") != 1 {
		t.Errorf("want the cause once in the log:\n%s", s.Log)
	}
}

func TestCapabilitiesAreCorrectedAndTheRestKept(t *testing.T) {
	t.Parallel()
	const theirs = `{"capabilities":{"m.3pid_changes":{"enabled":true},"m.change_password":{"enabled":false},"x":{"n":9007199254740993}},"y":1}`
	f := start(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Accept-Encoding") != "" {
			t.Error("a compressed answer could not be corrected")
		}
		_, _ = io.WriteString(w, theirs)
	})
	_, tokens := f.signIn("alice")
	for token, want := range map[string]string{
		"a-bridge": theirs,
		tokens.Access: `{"capabilities":{"m.3pid_changes":{"enabled":false},"m.change_password":{"enabled":true},` +
			`"m.get_login_token":{"enabled":true},"x":{"n":9007199254740993}},"y":1}`,
	} {
		if got := f.Bearer(token).Get("/_matrix/client/r0/capabilities").Body; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
