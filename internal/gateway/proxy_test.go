package gateway_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"keymaker/internal/apptest"
	"keymaker/internal/config"
)

func TestTargetsArriveAsTheyWereSent(t *testing.T) {
	t.Parallel()
	f := start(t, echo)
	for _, target := range []string{
		v3 + "/rooms/%21a%3Ab/state/m.x/a%2Fb%2f%25?x=%2F+%20&y",
		v3 + "/rooms/!a:b/state/m.x/a%2Fb|{c}^é?filter={\"a\":1};b=%zz",
		v3 + "/rooms/!a:b/state/m.x//./../?",
		v3 + "/rooms/!a:b/state/m.x/%2F_synapse%2Fmas%2F",
		"/_matrix/federation/v1/event/%24a%2Bb%2Fc",
		"//_matrix/a%2Fb",
		"/_synapse/admin/v1/server_version",
		"/_synapse/master",
		"/",
	} {
		var seen arrival
		if status, body := f.raw(target); json.Unmarshal(body, &seen) != nil || seen.Target != target {
			t.Errorf("%s: %d %s", target, status, body)
		}
	}
}

func TestProvisioningAPIIsHiddenHoweverItIsSpelled(t *testing.T) {
	t.Parallel()
	f := start(t, echo)
	for _, target := range []string{
		"/_synapse/mas", "/_synapse/mas/", "/_synapse/mas/query_user?localpart=a", "//_synapse//mas/x", "/./_synapse/./mas/x",
		"/%5Fsynapse/%6das/x", "/_synapse%2Fmas%2Fx", "/%255Fsynapse/mas/x", "/_SYNAPSE/Mas/x", `/_synapse\mas\x`, "/_synapse;a/mas;b/x",
		"/_matrix/../_synapse/mas/x", "/_matrix/%2e%2e/_synapse/mas/x", "/_synapse/admin/..%2Fmas/x", "/_synapse/mas/../../a",
		"http://matrix.example.org/_synapse/mas/x", "http:x_synapse/mas/x",
	} {
		if status, body := f.raw(target); status != http.StatusNotFound || !strings.Contains(string(body), "M_UNRECOGNIZED") {
			t.Errorf("%s: %d %s", target, status, body)
		}
	}
	if n := f.arrivals.Load(); n != 0 {
		t.Errorf("%d requests reached the homeserver", n)
	}
}

func TestHomeserverLearnsOneAddressAndScheme(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		change          func(*config.Config)
		address, scheme string
	}{
		"a trusted proxy": {func(*config.Config) {}, "198.51.100.7", "https"},
		"anyone else":     {func(cfg *config.Config) { cfg.Server.TrustedProxies = nil }, "127.0.0.1", "http"},
	} {
		f := start(t, echo, test.change)
		header := arrived(f.From("203.0.113.1, 198.51.100.7").With("X-Forwarded-Proto", "https").
			With("X-Real-IP", "203.0.113.1").With("Forwarded", "for=203.0.113.1").Get(whoami)).Header
		if strings.Join(header["X-Forwarded-For"], ",") != test.address || header.Get("X-Forwarded-Proto") != test.scheme ||
			header.Get("X-Real-Ip")+header.Get("Forwarded") != "" {
			t.Errorf("from %s: %v", name, header)
		}
	}
}

func TestOnlyOurCookiesAreDropped(t *testing.T) {
	t.Parallel()
	f := start(t, echo)
	for sent, want := range map[string]string{
		"keymaker_session=s; theirs=1; __Host-keymaker_browser=b; more=2": "theirs=1; more=2",
		"keymaker_session=s":   "",
		`a="keymaker_ b";c=d `: `a="keymaker_ b";c=d`,
	} {
		if got := arrived(f.With("Cookie", sent).Get(whoami)).Header.Get("Cookie"); got != want {
			t.Errorf("%q arrived as %q, want %q", sent, got, want)
		}
	}
}

func TestNoTunnelIsOpened(t *testing.T) {
	t.Parallel()
	if _, body := start(t, echo).raw(whoami, "Connection: Upgrade", "Upgrade: websocket"); strings.Contains(string(body), "Upgrade") {
		t.Errorf("the homeserver saw %s", body)
	}
}

func TestAnswersGainNoHeadersButTheirID(t *testing.T) {
	t.Parallel()
	f := start(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header()["Content-Type"] = nil
		w.Header().Set("Content-Encoding", "br")
		w.WriteHeader(http.StatusTeapot)
		_, _ = w.Write([]byte("<html>"))
	})
	answer := f.Get("/_matrix/media/v3/download/a/b").Expect(http.StatusTeapot)
	answer.Header.Del("Date")
	answer.Header.Del("X-Request-Id")
	answer.Header.Del("Content-Length")
	if answer.Body != "<html>" || len(answer.Header) != 1 || answer.Header.Get("Content-Encoding") != "br" {
		t.Errorf("got %v %q", answer.Header, answer.Body)
	}
}

func TestHomeserverFailuresSignNobodyOut(t *testing.T) {
	t.Parallel()
	f := start(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Cache-Control", "public, max-age=600")
		w.WriteHeader(http.StatusInternalServerError)
		_, _ = w.Write([]byte(`{"errcode":"M_UNKNOWN"}`))
	})
	wantRetry := func(answer *apptest.Response) {
		t.Helper()
		answer.ExpectUnavailable()
		if answer.Header.Get("Access-Control-Allow-Origin") != "*" || answer.Header.Get("Cache-Control") != "no-store" {
			t.Errorf("headers: %v", answer.Header)
		}
	}
	wantRetry(f.Get("/_matrix/client/v1/auth_metadata"))
	wantRetry(f.Get("/_matrix/client/unstable/org.matrix.msc2965/auth_metadata"))
	f.Get(whoami).ExpectError(http.StatusInternalServerError, "M_UNKNOWN")

	f.homeserver.Close()
	wantRetry(f.Get(whoami + "?access_token=canary"))
	if log := f.Log.String(); !strings.Contains(log, "pass a request to the homeserver") || strings.Contains(log, "canary") {
		t.Errorf("the log must name the failure, and not the token:\n%s", log)
	}
}
