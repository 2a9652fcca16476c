package matrixapi_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"keymaker/internal/apptest"
	"keymaker/internal/config"
	"keymaker/internal/login"
)

// sensitive prepares each operation that needs UIA, for alice's device A, and says how to see that it was done.
var sensitive = map[string]func(w *apptest.World, device *apptest.Server) (body object, done func(*apptest.Response) bool){
	"POST /account/password": func(w *apptest.World, device *apptest.Server) (object, func(*apptest.Response) bool) {
		return object{"new_password": newPassword}, lacksDeviceB(w)
	},
	"POST /account/deactivate": func(w *apptest.World, _ *apptest.Server) (object, func(*apptest.Response) bool) {
		return object{}, func(*apptest.Response) bool { return w.Synapse.User("alice").Deactivated }
	},
	"POST /delete_devices": func(w *apptest.World, _ *apptest.Server) (object, func(*apptest.Response) bool) {
		return object{"devices": []string{"B /", "unknown"}}, lacksDeviceB(w)
	},
	"DELETE /devices/B%20%2F": func(w *apptest.World, _ *apptest.Server) (object, func(*apptest.Response) bool) {
		return object{}, lacksDeviceB(w)
	},
	"POST /login/get_token": func(*apptest.World, *apptest.Server) (object, func(*apptest.Response) bool) {
		return object{}, func(r *apptest.Response) bool { return r.String("login_token") != "" }
	},
	"POST /account/3pid/add": func(w *apptest.World, device *apptest.Server) (object, func(*apptest.Response) bool) {
		return w.Validated("/account/3pid", "new@example.org"), hasNewAddress(device)
	},
	"POST /account/3pid": func(w *apptest.World, device *apptest.Server) (object, func(*apptest.Response) bool) {
		return object{"three_pid_creds": w.Validated("/account/3pid", "new@example.org")}, hasNewAddress(device)
	},
}

func lacksDeviceB(w *apptest.World) func(*apptest.Response) bool {
	w.LogIn("alice", "B /")
	return func(*apptest.Response) bool {
		return !w.Synapse.HasDevice("alice", "B /") && w.Synapse.HasDevice("alice", "A")
	}
}

func hasNewAddress(device *apptest.Server) func(*apptest.Response) bool {
	return func(*apptest.Response) bool {
		return strings.Contains(device.Get(apptest.ClientAPI+"/account/3pid").Body, "new@")
	}
}

func TestOnlyTheUsersOwnPasswordAllowsASensitiveOperation(t *testing.T) {
	t.Parallel()
	for request, prepare := range sensitive {
		t.Run(request, func(t *testing.T) {
			t.Parallel()
			w := start(t, func(cfg *config.Config) { cfg.RateLimit.Enabled = false })
			device, b := w.Bearer(w.LogIn("alice", "A")), w.NewBrowser()
			method, path, _ := strings.Cut(request, " ")
			send := func(body object) *apptest.Response { return device.SendJSON(method, apptest.ClientAPI+path, body) }
			body, done := prepare(w, device)
			session := send(body).Expect(http.StatusUnauthorized).String("session")
			resubmission := object{"auth": object{"session": session}}
			for _, guess := range [][2]string{{"alice", "wrong"}, {"alice", ""}, {"", ""}, {"bob", apptest.Password}} {
				auth := apptest.ByPassword(guess[0], guess[1])
				send(body.With("auth", auth)).ExpectError(http.StatusUnauthorized, "M_FORBIDDEN")
				send(body.With("auth", auth.With("session", session))).ExpectError(http.StatusUnauthorized, "M_FORBIDDEN")
				b.Fill(b.Fallback(login.Password, session), "username", guess[0], "password", guess[1])
				if done(send(resubmission).Expect(http.StatusUnauthorized)) {
					t.Fatalf("%v was enough", guess)
				}
			}
			send(body.With("auth", object{"type": login.Dummy, "session": session})).Expect(http.StatusUnauthorized)
			b.SignIn(b.Fallback(login.Password, session), "alice")
			if !done(send(resubmission).Expect(http.StatusOK)) {
				t.Error("nothing was done")
			}
			if again := send(resubmission); again.Status == http.StatusOK {
				t.Error("the session served twice")
			}
		})
	}
}

func TestASessionIsForOneDeviceOneOperationAndOneUse(t *testing.T) {
	t.Parallel()
	s := start(t)
	tokens, b := s.Call("/login", alice.With("refresh_token", true)), s.NewBrowser()
	device, request := s.Bearer(tokens.String("access_token")), object{"devices": []string{"X"}}
	passed := func() object {
		session := device.Challenge("/delete_devices", request)
		b.SignIn(b.Fallback(login.Password, session), "alice")
		return object{"session": session}
	}
	auth := passed()
	for _, misuse := range []*apptest.Response{
		s.Bearer(s.LogIn("bob", "B")).Call("/delete_devices", request.With("auth", auth)),
		s.Bearer(s.LogIn("alice", "B")).Call("/delete_devices", request.With("auth", auth)),
		device.Call("/delete_devices", object{"devices": []string{"X", "B"}, "auth": auth}),
		device.Call("/delete_devices", request.With("auth", alice.With("session", "invented"))),
		device.SendJSON(http.MethodDelete, apptest.ClientAPI+"/devices/X", object{"auth": auth}),
		device.Call("/account/deactivate", object{"auth": auth}),
		s.Call("/account/password", object{"new_password": newPassword, "auth": auth}),
		s.Call("/login", auth),
	} {
		misuse.ExpectError(http.StatusBadRequest, "M_UNKNOWN")
	}
	device = s.Bearer(s.Call("/refresh", object{"refresh_token": tokens.String("refresh_token")}).String("access_token"))
	won := 0
	for _, status := range apptest.Together(5, func(int) int { return device.Call("/delete_devices", object{"auth": auth}).Status }) {
		if status == http.StatusOK {
			won++
		}
	}
	if won != 1 {
		t.Errorf("the session served %d times", won)
	}
	device = s.Bearer(s.LogIn("alice", "C"))
	auth = passed()
	s.Clock.Advance(31 * time.Minute)
	device.Call("/delete_devices", object{"auth": auth}).Expect(http.StatusBadRequest)
}

func TestStagesGoInOrderAndAreReportedAsCompleted(t *testing.T) {
	t.Parallel()
	s := start(t, func(cfg *config.Config) { cfg.Login.ReauthFlows = [][]string{{login.Captcha, login.Password}} })
	device := s.Bearer(s.LogIn("alice", "A"))
	session := device.Challenge("/login/get_token", object{})
	send := func(auth object) *apptest.Response {
		return device.Call("/login/get_token", object{"auth": auth.With("session", session)})
	}
	if early := send(alice).Expect(http.StatusUnauthorized); early.JSON["completed"] != nil || s.NewBrowser().Fallback(login.Password, session).Status != http.StatusBadRequest {
		t.Fatal(early.Body)
	}
	body := send(object{"type": login.Captcha, "response": apptest.SolvedCaptcha}).Expect(http.StatusUnauthorized).Body
	if !strings.Contains(body, `"completed":["m.login.recaptcha"]`) || !strings.Contains(body, `"public_key":"the-site-key"`) || strings.Contains(body, "errcode") {
		t.Fatal(body)
	}
	send(alice).Expect(http.StatusOK)
}

func TestANewPasswordCanKeepOtherDevices(t *testing.T) {
	t.Parallel()
	s := start(t)
	device, other := s.Bearer(s.LogIn("alice", "A")), s.LogIn("alice", "B")
	session := device.Challenge("/account/password", object{"new_password": newPassword, "logout_devices": false})
	device.Call("/account/password", object{"auth": alice.With("session", session)}).Expect(http.StatusOK)
	if s.Call("/login", alice.With("password", newPassword)).Expect(http.StatusOK); !s.Active(other) {
		t.Error("the other device was signed out")
	}
}

func TestAnAddressIsOneUsersAndTheLastWayInStays(t *testing.T) {
	t.Parallel()
	s := start(t)
	device, address := s.Bearer(s.LogIn("alice", "A")), object{"medium": "email", "address": "New@example.org"}
	first := s.Validated("/account/3pid", "new@example.org")
	second := object{"client_secret": "other"}
	second["sid"] = s.Call("/account/3pid/email/requestToken", second.With("email", "new@example.org").With("send_attempt", 1)).String("sid")
	_, link := s.NextMail("new@example.org")
	s.Confirm(link)
	device.Call("/account/3pid/add", first.With("auth", alice)).Expect(http.StatusOK)
	s.Bearer(s.LogIn("bob", "B")).Call("/account/3pid/add", second.With("auth", apptest.ByPassword("bob", apptest.Password))).
		ExpectError(http.StatusBadRequest, "M_THREEPID_IN_USE")
	s.Restart(apptest.SignInFlows([]string{login.EmailCode}))
	device.Call("/account/3pid/delete", address).Expect(http.StatusOK)
	device.Call("/account/3pid/delete", address.With("address", aliceMail)).ExpectError(http.StatusForbidden, "M_THREEPID_DENIED")
}
