package matrixapi_test

import (
	"net/http"
	"strings"
	"testing"

	"keymaker/internal/apptest"
	"keymaker/internal/login"
)

var mistakes = []struct {
	request, body string
	status        int
	code          string
}{
	{"POST /login", `{}`, 400, "M_MISSING_PARAM"},
	{"POST /login", `{"type":7}`, 400, "M_BAD_JSON"},
	{"POST /login", `{"type":"m.login.password","user":"a\u0000"}`, 400, "M_BAD_JSON"},
	{"POST /login", `{"x":` + strings.Repeat("[", 40) + strings.Repeat("]", 40) + `}`, 400, "M_BAD_JSON"},
	{"POST /login", `{"type":"m.login.dummy"}`, 400, "M_UNKNOWN"},
	{"POST /login", `{"type":"m.login.application_service"}`, 400, "M_APPSERVICE_LOGIN_UNSUPPORTED"},
	{"POST /login", `{"type":"m.login.password","user":"alice"}`, 403, "M_FORBIDDEN"},
	{"POST /login", `{"type":"m.login.password","user":"@alice:other.org","password":"x"}`, 403, "M_FORBIDDEN"},
	{"POST /login", `{"type":"m.login.password","identifier":{"type":"x"}}`, 400, "M_UNKNOWN"},
	{"POST /login", `{"type":"m.login.password","user":"a","device_id":"` + strings.Repeat("x", 256) + `"}`, 400, "M_INVALID_PARAM"},
	{"POST /refresh", `{}`, 400, "M_MISSING_PARAM"},
	{"POST /refresh", `{"refresh_token":"kmr_x"}`, 401, "M_UNKNOWN_TOKEN"},
	{"POST /register", `{"username":"Alice"}`, 400, "M_USER_IN_USE"},
	{"POST /register", `{"username":"theirs"}`, 400, "M_USER_IN_USE"},
	{"POST /register", `{"username":"a b"}`, 400, "M_INVALID_USERNAME"},
	{"POST /register", `{"password":"password1"}`, 400, "M_WEAK_PASSWORD"},
	{"POST /register", `{"auth":{"type":"m.login.dummy"}}`, 400, "M_MISSING_PARAM"},
	{"POST /register?kind=guest", `{}`, 403, "M_FORBIDDEN"},
	{"GET /register/available?username=alice", "", 400, "M_USER_IN_USE"},
	{"GET /register/available", "", 400, "M_MISSING_PARAM"},
	{"GET /register/m.login.registration_token/validity", "", 400, "M_MISSING_PARAM"},
	{"GET /login/sso/redirect", "", 400, "M_MISSING_PARAM"},
	{"POST /register/email/requestToken", `{"client_secret":"a b","send_attempt":1,"email":"a@example.org"}`, 400, "M_INVALID_PARAM"},
	{"POST /register/email/requestToken", `{"client_secret":"a","send_attempt":1,"email":"a@example.org\r\nBcc: b@example.org"}`, 400, "M_INVALID_PARAM"},
	{"POST /account/3pid/msisdn/requestToken", `{"client_secret":"a","send_attempt":1}`, 400, "M_MISSING_PARAM"},
	{"POST /login/email/requestToken", `{}`, 403, "M_FORBIDDEN"},
	{"POST /account/password", `{"new_password":""}`, 400, "M_WEAK_PASSWORD"},
	{"POST /account/3pid/add", `{"sid":"x","client_secret":"y"}`, 400, "M_THREEPID_AUTH_FAILED"},
	{"POST /account/3pid/delete", `{"medium":"email","address":"b@example.org"}`, 400, "M_THREEPID_NOT_FOUND"},
	{"POST /delete_devices", `{}`, 400, "M_MISSING_PARAM"},
	{"POST /delete_devices", `{"devices":[` + strings.Repeat(`"a",`, 1000) + `"a"]}`, 400, "M_INVALID_PARAM"},
	{"PUT /login", `{}`, 405, "M_UNRECOGNIZED"},
	{"GET /logout", "", 405, "M_UNRECOGNIZED"},
	{"GET /nothing", "", 404, "M_UNRECOGNIZED"},
}

var (
	needTokens = []string{"/login/get_token", "/logout", "/logout/all", "/account/deactivate", "/account/3pid", "/account/3pid/add", "/account/3pid/delete", "/delete_devices"}
	needBodies = []string{
		"/login", "/login/get_token", "/refresh", "/register", "/register/email/requestToken", "/account/password/msisdn/requestToken",
		"/account/3pid/email/requestToken", "/account/password", "/account/deactivate", "/account/3pid/add", "/account/3pid/delete", "/delete_devices",
	}
)

func TestMistakesGetStandardErrorsWithCORSUnderEveryVersion(t *testing.T) {
	t.Parallel()
	w := start(t, apptest.OpenRegistration(login.Dummy))
	w.Synapse.SetUser("theirs", apptest.SynapseUser{})
	token := w.LogIn("alice", "A")
	expect := func(request, token, body string, status int, code string) {
		t.Run(request+" "+code, func(t *testing.T) {
			method, path, _ := strings.Cut(request, " ")
			for _, version := range []string{"/_matrix/client/r0", "/_matrix/client/v1", "/_matrix/client/v3"} {
				s := w.In(t).With("Origin", "https://app.example.com")
				preflight := s.Send(http.MethodOptions, version+path, "")
				got := s.Bearer(token).Send(method, version+path, body).ExpectError(status, code)
				if got.String("error") == "" || got.Header.Get("Access-Control-Allow-Origin") != "*" ||
					preflight.Status/100 != 2 || preflight.Header.Get("Access-Control-Allow-Headers") == "" {
					t.Errorf("%s with %v; the preflight got %d", got.Body, got.Header, preflight.Status)
				}
			}
		})
	}
	for _, c := range mistakes {
		expect(c.request, token, c.body, c.status, c.code)
	}
	for _, path := range needTokens {
		expect("POST "+path, "", "{}", http.StatusUnauthorized, "M_MISSING_TOKEN")
		expect("POST "+path, "kma_forged", "{}", http.StatusUnauthorized, "M_UNKNOWN_TOKEN")
	}
	for _, path := range needBodies {
		expect("POST "+path, token, "{", http.StatusBadRequest, "M_NOT_JSON")
		expect("POST "+path, token, "[]", http.StatusBadRequest, "M_BAD_JSON")
		expect("POST "+path, token, strings.Repeat(" ", 65<<10)+"{}", http.StatusRequestEntityTooLarge, "M_TOO_LARGE")
	}
}

func TestRegistrationAndRecoveryAreClosedByDefault(t *testing.T) {
	t.Parallel()
	s := apptest.Start(t)
	request := object{"client_secret": "s", "email": aliceMail, "send_attempt": 1}
	s.Call("/register", object{"auth": object{"type": login.Dummy}}).ExpectError(http.StatusForbidden, "M_FORBIDDEN")
	s.Call("/register/email/requestToken", request).ExpectError(http.StatusForbidden, "M_FORBIDDEN")
	s.Get(apptest.ClientAPI+"/register/available?username=a").ExpectError(http.StatusForbidden, "M_FORBIDDEN")
	s.Get("/register").Expect(http.StatusForbidden)
	s.Call("/account/password", object{}).ExpectError(http.StatusUnauthorized, "M_MISSING_TOKEN")
	s.Call("/account/password/email/requestToken", request).ExpectError(http.StatusBadRequest, "M_THREEPID_MEDIUM_NOT_SUPPORTED")
}
