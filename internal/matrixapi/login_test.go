package matrixapi_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"keymaker/internal/apptest"
	"keymaker/internal/config"
	"keymaker/internal/login"
)

type object = apptest.Object

const (
	aliceMail   = "alice@example.org"
	newPassword = "plum tractor vivid lantern"
)

var alice = apptest.ByPassword("alice", apptest.Password)

func start(t *testing.T, changes ...func(*config.Config)) *apptest.World {
	t.Helper()
	w := apptest.StartWorld(t, changes...)
	w.AddUser("alice", apptest.Email(aliceMail), apptest.Phone("447700900123"))
	w.AddUser("bob")
	return w
}

var spellings = []object{
	{"user": "Alice"}, {"user": "alice "}, {"user": "@alice:example.org"}, {"user": "Alice@Example.org"},
	{"medium": "email", "address": "ALICE@example.org"},
	{"identifier": object{"type": "m.id.user", "user": "alice"}, "user": "alice", "device_id": nil},
	{"identifier": object{"type": "m.id.thirdparty", "medium": "email", "address": aliceMail}},
	{"identifier": object{"type": "m.id.thirdparty", "medium": "msisdn", "address": "447700900123"}},
	{"identifier": object{"type": "m.id.phone", "country": "GB", "phone": "07700 900123"}},
	{"identifier": object{"type": "m.id.phone", "country": "gb", "number": "07700900123"}},
}

func TestEverySpellingLogsInAndAllShareOneLimit(t *testing.T) {
	t.Parallel()
	s := start(t)
	for _, who := range spellings {
		got := s.Call("/login", who.With("type", login.Password).With("password", apptest.Password)).Expect(http.StatusOK)
		if got.String("user_id") != "@alice:example.org" || got.String("home_server") != "example.org" || !s.Synapse.HasDevice("alice", got.String("device_id")) {
			t.Errorf("%v: %s", who, got.Body)
		}
	}
	stranger := s.From("192.0.2.1")
	for _, who := range spellings {
		stranger.Call("/login", who.With("type", login.Password).With("password", "wrong")).ExpectError(http.StatusForbidden, "M_FORBIDDEN")
	}
	limited := stranger.Call("/login", alice).ExpectError(http.StatusTooManyRequests, "M_LIMIT_EXCEEDED")
	if limited.Header.Get("Retry-After") == "" || limited.JSON["retry_after_ms"] == nil {
		t.Errorf("no wait is given: %s", limited.Body)
	}
}

func TestAnyContentTypeAndDeviceLogsIn(t *testing.T) {
	t.Parallel()
	s := start(t)
	body := `{"type":"m.login.password","user":"alice","password":"` + apptest.Password + `"}`
	s.Send(http.MethodPost, "/_matrix/client/r0/login/", "\ufeff"+body+"\r\n").Expect(http.StatusOK)
	s.With("Content-Type", "application/x-www-form-urlencoded").Send(http.MethodPost, apptest.ClientAPI+"/login", body).Expect(http.StatusOK)
	s.Call("/login", alice.With("initial_device_display_name", strings.Repeat("é", 150))).Expect(http.StatusOK)
	const device = "x urn:synapse:admin:*"
	if got := s.Introspect(s.LogIn("alice", device)); got.String("device_id") != device || strings.Contains(got.String("scope"), "admin") {
		t.Error(got.Body)
	}
}

func TestOnlyALoginThatAsksToRefreshExpires(t *testing.T) {
	t.Parallel()
	s := start(t)
	lasting, brief := s.Call("/login", alice), s.Call("/login", alice.With("refresh_token", true))
	if lasting.JSON["refresh_token"] != nil || lasting.JSON["expires_in_ms"] != nil || brief.JSON["expires_in_ms"] == nil {
		t.Fatal(lasting.Body, brief.Body)
	}
	s.Clock.Advance(time.Hour)
	expired := s.Bearer(brief.String("access_token")).Call("/logout/all", nil).ExpectError(http.StatusUnauthorized, "M_UNKNOWN_TOKEN")
	renewed := s.Call("/refresh", object{"refresh_token": brief.String("refresh_token")}).Expect(http.StatusOK)
	if expired.JSON["soft_logout"] != true || !s.Active(lasting.String("access_token")) || !s.Active(renewed.String("access_token")) {
		t.Error(expired.Body, renewed.Body)
	}
}

func TestLoggingOutEndsOneDeviceOrAll(t *testing.T) {
	t.Parallel()
	s := start(t)
	a, b, c, bobs := s.LogIn("alice", "A"), s.LogIn("alice", "B"), s.LogIn("alice", "C"), s.LogIn("bob", "A")
	if got := s.Send(http.MethodPost, apptest.ClientAPI+"/logout?access_token="+a, ""); strings.TrimSpace(got.Body) != "{}" || s.Active(a) || !s.Active(b) {
		t.Fatal(got.Body)
	}
	if s.Bearer(b).Call("/logout/all", nil).Expect(http.StatusOK); s.Active(b) || s.Active(c) || !s.Active(bobs) || s.Synapse.HasDevice("alice", "C") {
		t.Error("the wrong devices are left")
	}
}

func TestALoginTokenServesOneLoginAndItsRetry(t *testing.T) {
	t.Parallel()
	s := start(t)
	access := s.LogIn("alice", "A")
	fresh := func() object {
		token := s.Bearer(access).Call("/login/get_token", object{"auth": alice}).Expect(http.StatusOK).String("login_token")
		return object{"type": login.Token, "token": token, "identifier": object{"type": ""}}
	}
	raced, won := fresh(), 0
	for _, status := range apptest.Together(5, func(int) int { return s.Call("/login", raced).Status }) {
		if status == http.StatusOK {
			won++
		}
	}
	retried := fresh().With("txn_id", "1")
	first, second := s.Call("/login", retried).Expect(http.StatusOK), s.Call("/login", retried).Expect(http.StatusOK)
	if won != 1 || first.String("device_id") != second.String("device_id") || s.Active(first.String("access_token")) {
		t.Errorf("%d won the race; the retry made %s after %s", won, second.Body, first.Body)
	}
	for _, again := range []object{retried.With("txn_id", "2"), retried.With("txn_id", ""), retried.With("device_id", "OTHER"), raced.With("token", access)} {
		s.Call("/login", again).ExpectError(http.StatusForbidden, "M_FORBIDDEN")
	}
	late := fresh()
	if s.Active(late["token"].(string)) {
		t.Error("a login token passes for an access token")
	}
	s.Clock.Advance(3 * time.Minute)
	s.Call("/login", late).ExpectError(http.StatusForbidden, "M_FORBIDDEN")
}

func TestSingleSignOnPassesThroughConsent(t *testing.T) {
	t.Parallel()
	s := start(t)
	const path = apptest.ClientAPI + "/login/sso/redirect?redirectUrl="
	for _, address := range []string{"element://connect", "https://app.example.com/?a=b&loginToken=planted#/room"} {
		b := s.SignedIn("alice")
		back := b.Allow(b.Open(path + url.QueryEscape(address))).Location
		if tokens := back.Query()["loginToken"]; len(tokens) != 1 || !strings.HasSuffix(address, back.Fragment) {
			t.Fatalf("came back to %v", back)
		}
		s.Call("/login", object{"type": login.Token, "token": back.Query().Get("loginToken")}).Expect(http.StatusOK)
	}
	for _, address := range []string{"JavaScript:alert(1)", "//app.example.com", "https://a@app.example.com", `https://a.example\.b.example`, "https:app"} {
		s.Get(path+url.QueryEscape(address)).ExpectError(http.StatusBadRequest, "M_INVALID_PARAM")
	}
	s.Get(apptest.ClientAPI + "/login/sso/redirect/nobody?redirectUrl=element://connect").Expect(http.StatusNotFound)
}

func TestTheLoginFlowsAreTheOperators(t *testing.T) {
	t.Parallel()
	s := start(t, apptest.SignInFlows([]string{login.Password, login.EmailCode}, []string{login.SSO}))
	body := s.Get(apptest.ClientAPI + "/login").Body
	for _, want := range []string{`"stages":["m.login.password","m.login.email.code"]`, `"identity_providers":[{"id":"work"`, `"get_login_token":true`} {
		if !strings.Contains(body, want) {
			t.Errorf("no %s in %s", want, body)
		}
	}
}
