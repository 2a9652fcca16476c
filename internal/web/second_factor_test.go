package web_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"keymaker/internal/apptest"
	"keymaker/internal/config"
	"keymaker/internal/login"
	"keymaker/storage"
)

func (p *person) byPassword(path string) *page { return p.SignIn(p.Open(path), p.name) }

func (p *person) byMailedCode(path string) *page {
	asked := p.Fill(p.Open(path), "username", p.name)
	code, _ := p.NextMail(p.mail)
	return p.Fill(asked, "code", code)
}

func (p *person) legacyLogin() *apptest.Response {
	return p.Call("/login", apptest.ByPassword(p.name, apptest.Password))
}

// enrol gives the person an app, and takes the notice of that out of their mailbox.
func (p *person) enrol() *apptest.Authenticator {
	app := p.Enrol(p.user)
	p.NextMail(p.mail)
	return app
}

// Each way passes the first factor, and returns the page that follows.
var waysOnPages = map[string]func(p *person) *page{
	"password":    func(p *person) *page { return p.byPassword("/login") },
	"mailed code": func(p *person) *page { return p.byMailedCode("/login?stage=" + login.EmailCode) },
	"mailed link": func(p *person) *page {
		waiting := p.Fill(p.Open("/login?stage="+login.EmailURL), "username", p.name)
		_, link := p.NextMail(p.mail)
		p.Confirm(link)
		return p.Fill(waiting)
	},
	"provider": func(p *person) *page {
		p.linkID()
		return p.Upstream(p.Browser, p.Open("/login"), p.claims())
	},
	"authorization": func(p *person) *page { return p.byPassword(p.NewClient().AuthorizePath()) },
	"legacy SSO": func(p *person) *page {
		return p.byPassword(apptest.ClientAPI + "/login/sso/redirect?redirectUrl=element://connect")
	},
	"device grant": func(p *person) *page {
		client := p.NewClient(object{"grant_types": []string{"urn:ietf:params:oauth:grant-type:device_code"}, "redirect_uris": nil})
		return p.byPassword(p.PostForm("/oauth2/device", "client_id", client.ID, "scope", apptest.Scope("TV")).String("verification_uri_complete"))
	},
}

func TestNoPageSkipsASecondFactor(t *testing.T) {
	w := start(t)
	for name, firstFactor := range waysOnPages {
		t.Run(name, func(t *testing.T) {
			p := newPerson(t, w)
			app := p.enrol()
			asked := p.expect(firstFactor(p), http.StatusOK, "authenticator app")
			for _, wrong := range []string{"", "12345", app.RecoveryCodes[0]} {
				p.expect(p.Fill(asked, "code", wrong), http.StatusForbidden, "wrong")
			}
			p.Fill(asked, "stage", login.Dummy)
			if p.isSignedIn() {
				t.Fatal("signed in without the factor")
			}
			code := app.Code()
			if p.Fill(asked, "code", code[:3]+" "+code[3:]); !p.isSignedIn() {
				t.Fatal("not signed in with the factor")
			}
		})
	}
	for name, firstFactor := range map[string]func(p *person) *page{
		"recovery": func(p *person) *page { return p.byMailedCode("/recover") },
		"an administrator's recovery link": func(p *person) *page {
			link, err := p.Rescue.NewLink(p.t.Context(), p.user.ID)
			p.Must(err)
			return p.Fill(p.Open(link))
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := newPerson(t, w)
			app := p.enrol()
			asked := p.expect(firstFactor(p), http.StatusOK, "authenticator app")
			if p.post(asked.URL.RequestURI(), "stage", "new_password", "password", newPassword); slices.Contains(p.events(), "password_changed") {
				t.Fatal("one factor changed the password")
			}
			p.expect(p.Fill(asked, "code", app.Code()), http.StatusOK, "Choose a new password")
		})
	}
}

func TestAStorageFaultSkipsNoFactorAndCostsNoRecoveryCode(t *testing.T) {
	w := start(t)
	for call, reached := 1, true; reached; call++ {
		p, before := newPerson(t, w), w.Faults.Injected()
		app := p.enrol()
		p.Faults.FailCall(call)
		last := p.legacyLogin()
		if last.Status != http.StatusServiceUnavailable {
			session := last.Expect(http.StatusForbidden).String("session")
			last = p.Call("/login", object{"type": login.RecoveryCode, "code": app.RecoveryCodes[0], "session": session})
		}
		p.Faults.FailCall(0)
		reached = p.Faults.Injected() > before
		if left := len(p.factors(storage.RecoveryCode)); left != map[int]int{http.StatusOK: 9, http.StatusServiceUnavailable: 10}[last.Status] {
			t.Fatalf("call %d: status %d with %d codes left", call, last.Status, left)
		}
	}
}

func TestNoLegacyCallSkipsASecondFactor(t *testing.T) {
	w := start(t)
	uia := func(path string, body object) func(*person) func(object) *apptest.Response {
		return func(p *person) func(object) *apptest.Response {
			device := p.Bearer(p.NewClient().Issue(p.user, apptest.Scope("A")).Access)
			session := device.Call(path, body.With("auth", apptest.ByPassword(p.name, apptest.Password))).Expect(http.StatusUnauthorized).String("session")
			return func(auth object) *apptest.Response {
				return device.Call(path, object{"auth": auth.With("session", session)})
			}
		}
	}
	loginAfter := func(p *person, first *apptest.Response) func(object) *apptest.Response {
		if first.ExpectError(http.StatusForbidden, "M_FORBIDDEN"); !strings.Contains(first.String("error"), "second factor") || first.String("next") != login.TOTP {
			p.t.Fatalf("the refusal does not say what to do: %s", first.Body)
		}
		return func(auth object) *apptest.Response {
			return p.Call("/login", auth.With("session", first.String("session")))
		}
	}
	for name, firstFactor := range map[string]func(*person) func(object) *apptest.Response{
		"password": func(p *person) func(object) *apptest.Response { return loginAfter(p, p.legacyLogin()) },
		"mailed code": func(p *person) func(object) *apptest.Response {
			session := p.Call("/login", object{"type": login.EmailCode, "user": p.name}).String("session")
			code, _ := p.NextMail(p.mail)
			return loginAfter(p, p.Call("/login", object{"type": login.EmailCode, "session": session, "code": code}))
		},
		"recovery": func(p *person) func(object) *apptest.Response {
			auth := object{"type": login.EmailIdentity, "threepid_creds": p.Validated("/account/password", p.mail)}
			session := p.Challenge("/account/password", object{"new_password": newPassword, "auth": auth})
			return func(auth object) *apptest.Response {
				return p.Call("/account/password", object{"auth": auth.With("session", session)})
			}
		},
		"login token":    uia("/login/get_token", object{}),
		"deactivation":   uia("/account/deactivate", object{}),
		"delete devices": uia("/delete_devices", object{"devices": []string{"B"}}),
	} {
		t.Run(name, func(t *testing.T) {
			p := newPerson(t, w)
			app := p.enrol()
			answer := firstFactor(p)
			for _, wrong := range []object{{}, {"type": login.Dummy}, {"type": login.TOTP}, {"type": login.Enrol}, {"type": login.Passkey}, {"type": login.RecoveryCode}} {
				if got := answer(wrong); got.Status < 400 || got.Status > 403 {
					t.Fatalf("%v got %d: %s", wrong, got.Status, got.Body)
				}
			}
			answer(object{"type": login.TOTP, "code": app.Code()}).Expect(http.StatusOK)
		})
	}
	t.Run("proofs from before the enrolment", func(t *testing.T) {
		p := signedIn(t, w)
		client := p.NewClient()
		code := client.Code(p.Browser)
		token := p.Bearer(p.LogIn(p.name, "A")).Call("/login/get_token", object{"auth": apptest.ByPassword(p.name, apptest.Password)}).Expect(http.StatusOK)
		p.enrol()
		client.Redeem(code).ExpectError(http.StatusBadRequest, "invalid_grant")
		p.Call("/login", object{"type": login.Token, "token": token.String("login_token")}).Expect(http.StatusForbidden)
		if p.isSignedIn() {
			t.Error("the browser is still signed in")
		}
	})
}

func TestACodeWorksOnceEvenInARace(t *testing.T) {
	w := start(t)
	for _, stage := range []string{login.TOTP, login.RecoveryCode} {
		t.Run(stage, func(t *testing.T) {
			p := newPerson(t, w)
			app := p.enrol()
			code := map[string]string{login.TOTP: app.Code(), login.RecoveryCode: " " + strings.ToUpper(app.RecoveryCodes[0])}[stage]
			use := func(p *person) int {
				return p.Call("/login", object{"type": stage, "code": code, "session": p.legacyLogin().String("session")}).Status
			}
			statuses := append(apptest.Together(4, func(int) int { return use(p) }), use(p))
			if slices.Sort(statuses); !slices.Equal(statuses, []int{200, 403, 403, 403, 403}) {
				t.Errorf("the statuses are %v", statuses)
			}
			code = app.RecoveryCodes[1]
			other := newPerson(t, w)
			if other.enrol(); use(other) != http.StatusForbidden {
				t.Error("another user's code worked")
			}
		})
	}
}

func TestGuessesAtAnAppCodeAreLimitedAcrossAddresses(t *testing.T) {
	p := newPerson(t, start(t))
	app := p.enrol()
	try := func(host int, stage, code string) *apptest.Response {
		return p.From(fmt.Sprintf("10.0.%d.1", host)).Call("/login", object{"type": stage, "code": code, "session": p.legacyLogin().String("session")})
	}
	for host := range 20 {
		try(host, login.TOTP, "1").Expect(http.StatusForbidden)
	}
	try(20, login.TOTP, app.Code()).Expect(http.StatusTooManyRequests)
	try(20, login.RecoveryCode, app.RecoveryCodes[0]).Expect(http.StatusOK)
	p.Clock.Advance(time.Hour)
	try(20, login.TOTP, app.Code()).Expect(http.StatusOK)
}

func require(whom string) func(*config.Config) {
	return func(cfg *config.Config) { cfg.Login.RequireSecondFactor = whom }
}

func TestARequiredFactorIsEnrolledOnEveryWayIn(t *testing.T) {
	w := start(t, require("everyone"), apptest.OpenRegistration(login.Dummy))
	enrol := func(p *person, offer *page) {
		app := p.Scan(offer)
		if p.expect(p.Fill(offer, "code", "1"), http.StatusForbidden, app.Seed); p.isSignedIn() {
			p.t.Fatal("signed in without a factor")
		}
		if last := p.Fill(offer, "code", app.Code()); !p.isSignedIn() {
			p.t.Fatalf("not signed in: %s", last.Text())
		}
		p.Browser = p.NewBrowser()
		if p.Fill(p.Follow(p.byPassword("/login"), "recovery code"), "code", app.RecoveryCodes[9]); !p.isSignedIn() {
			p.t.Error("the recovery code that was shown does not work")
		}
	}
	for name, firstFactor := range waysOnPages {
		t.Run(name, func(t *testing.T) {
			p := newPerson(t, w)
			p.legacyLogin().ExpectError(http.StatusForbidden, "M_FORBIDDEN")
			enrol(p, firstFactor(p))
			if notice := p.Mail.Wait(t, p.mail); !strings.Contains(notice.Text, "second factor was added") {
				t.Errorf("the owner was told: %s", notice.Text)
			}
		})
	}
	t.Run("sign-up", func(t *testing.T) {
		p := newPerson(t, w)
		p.name = "newbie"
		session := p.Challenge("/register", object{"username": "other", "password": newPassword, "auth": object{"type": login.Dummy}})
		p.Call("/register", object{"auth": object{"type": login.Enrol, "session": session}}).Expect(http.StatusUnauthorized)
		enrol(p, p.Fill(p.Open("/register"), "username", p.name, "password", apptest.Password))
	})
	t.Run("the last one stays", func(t *testing.T) {
		p := newPerson(t, w)
		app := p.enrol()
		p.Fill(p.byPassword("/login"), "code", app.Code())
		p.expect(p.Fill(p.confirm("remove_factor", p.factors(storage.TOTP)[0].ID), "code", app.Code()), http.StatusForbidden, "requires a second factor")
	})
}

func TestRequiringAFactorOfAdministratorsEndsTheirOldSignIns(t *testing.T) {
	p := signedIn(t, start(t))
	p.AddUser("root", apptest.Admin)
	root, token := p.SignedIn("root"), p.LogIn("root", "A")
	p.Restart(require("admins"))
	if !p.isSignedIn() || !p.Active(token) {
		t.Error("an ordinary user's browser, or a device, was signed out")
	}
	p.legacyLogin().Expect(http.StatusOK)
	p.Scan(root.SignIn(root.Open("/account/"), "root"))
}
