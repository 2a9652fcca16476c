//go:build e2e

package e2e

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"keymaker/e2e/harness"
)

// challenged is a request that needs User-Interactive Authentication.
type challenged struct {
	path, token string
	body        harness.Object
}

// passByFallback does what a web client does with a stage that it does not know. It returns the answer to the repeated request.
func passByFallback(t *testing.T, app *harness.Chromium, gateway *harness.Synapse, stage string, request challenged, act func(*harness.Chromium)) harness.Reply {
	t.Helper()
	session := gateway.Post(t, request.path, request.token, request.body).Want(t, http.StatusUnauthorized).Field("session")
	again := harness.With(request.body, "auth", harness.Object{"session": session})
	popup := app.Popup(gateway.URL + "/_matrix/client/v3/auth/" + stage + "/fallback/web?session=" + url.QueryEscape(session))
	// Opening the page approves nothing.
	gateway.Post(t, request.path, request.token, again).Want(t, http.StatusUnauthorized)

	act(popup)
	if !strings.Contains(popup.Text(), "You can close this page") {
		t.Fatal("the page did not finish")
	}
	var messages []string
	harness.Eventually(t, "a message", func() bool {
		messages = harness.Eval[[]string](app, "messages")
		return len(messages) > 0
	})
	if !slices.Equal(messages, []string{gateway.URL + " authDone"}) {
		t.Fatalf("the app got %q, want authDone from the homeserver's origin", messages)
	}
	return gateway.Post(t, request.path, request.token, again).Want(t, http.StatusOK)
}

func enter(page *harness.Chromium, field, text string) {
	page.Fill(field, text)
	page.Click(harness.MainButton)
}

func newAppTab(t *testing.T) *harness.Chromium {
	app := harness.NewChromium(t)
	app.Open(harness.NewSite(t).URL)
	return app
}

func TestFallbackPagesOfReauthenticationFireAuthDone(t *testing.T) {
	t.Parallel()
	mail, sms, email := harness.Mail(t), harness.NewSMS(t), harness.NewAddress()
	keymaker := harness.Replica(t, harness.Options{Env: append(sms.Env, mail.Env(
		harness.Flows("LOGIN_REAUTH_FLOWS", "password", "token", "email.code", "email.url", "email.identity", "msisdn"),
	)...)})
	gateway, user, app := keymaker.Gateway, keymaker.AddUser(t, "--email", email), newAppTab(t)
	token := gateway.LogIn(t, user).Access
	phone := gateway.Validate(t, "/account/3pid/msisdn/requestToken", harness.Object{"country": "GB", "phone_number": harness.NewPhone()},
		func() string { return sms.Code(t) })
	gateway.Confirmed(t, http.MethodPost, "/account/3pid/add", token, phone, user.PasswordAuth()).Want(t, http.StatusOK)

	byCode := func(t *testing.T, page *harness.Chromium) {
		page.Click(harness.MainButton)
		enter(page, "code", mail.Take(t, email).Code)
	}
	for stage, act := range map[string]func(*testing.T, *harness.Chromium){
		"m.login.password": func(_ *testing.T, page *harness.Chromium) {
			enter(page, "password", "wrong")
			enter(page, "password", user.Password)
		},
		"m.login.token": func(t *testing.T, page *harness.Chromium) {
			issued := gateway.Confirmed(t, http.MethodPost, "/login/get_token", token, harness.Object{}, user.PasswordAuth())
			enter(page, "token", issued.Want(t, http.StatusOK).Field("login_token"))
		},
		"m.login.email.code":     byCode,
		"m.login.email.identity": byCode,
		"m.login.email.url": func(t *testing.T, page *harness.Chromium) {
			page.Click(harness.MainButton)
			mailbox := harness.Visit(t, mail.Take(t, email).Link)
			// A mail scanner has got this far.
			if page.Click(harness.MainButton); !page.Has(`[name="resend"]`) {
				t.Fatal("opening the link approved the request")
			}
			mailbox.Submit(url.Values{})
			page.Click(harness.MainButton)
		},
		"m.login.msisdn": func(t *testing.T, page *harness.Chromium) {
			page.Click(harness.MainButton)
			enter(page, "code", sms.Code(t))
		},
	} {
		t.Run(stage, func(t *testing.T) {
			doomed := gateway.LogIn(t, user)
			request := challenged{"/delete_devices", token, harness.Object{"devices": []string{doomed.Device}}}
			passByFallback(t, app.In(t), gateway, stage, request, func(page *harness.Chromium) {
				if text := page.Text(); !strings.Contains(text, doomed.Device) || !strings.Contains(text, user.ID) || !strings.Contains(text, "127.0.0.1") {
					t.Errorf("the page does not say what is approved, for whom and from where:\n%s", text)
				}
				act(t, page)
			})
			if !gateway.Refuses(t, doomed.Access) {
				t.Error("the device is still signed in")
			}
		})
	}
}

func TestFallbackPagesOfRegistrationFireAuthDone(t *testing.T) {
	t.Parallel()
	keymaker := harness.Replica(t, harness.Options{TOML: termsTOML, Env: append(harness.CaptchaEnv(t),
		"KEYMAKER_REGISTRATION_ENABLED=true", harness.Flows("REGISTRATION_FLOWS", "dummy", "terms", "recaptcha", "registration_token"),
	)})
	invitation, _, _ := strings.Cut(keymaker.Run(t, "", "invite"), "\n")
	app := newAppTab(t)
	press := func(page *harness.Chromium) { page.Click(harness.MainButton) }

	for stage, act := range map[string]func(*harness.Chromium){
		"m.login.dummy":              press,
		"m.login.terms":              press,
		"m.login.registration_token": func(page *harness.Chromium) { enter(page, "token", invitation) },
		// The browser resolves no outside host, so the widget never loads, and the test writes the field that it would.
		"m.login.recaptcha": func(page *harness.Chromium) {
			for _, response := range []string{"unsolved", harness.SolvedCaptcha} {
				harness.Eval[bool](page, fmt.Sprintf(`!document.querySelector(".g-recaptcha").insertAdjacentHTML(
					"beforeend", '<input type="hidden" name="g-recaptcha-response" value=%q>')`, response))
				press(page)
			}
		},
	} {
		t.Run(stage, func(t *testing.T) {
			user := harness.NewUser()
			request := challenged{path: "/register", body: harness.Object{"username": user.Name, "password": user.Password}}
			session := passByFallback(t, app.In(t), keymaker.Gateway, stage, request, act).Session(t)
			keymaker.Gateway.WantSession(t, session.Access, user, session.Device)
		})
	}
}

func TestLoginFallbackCallsOnLogin(t *testing.T) {
	t.Parallel()
	keymaker, browser := harness.Shared(t).Keymaker, harness.NewChromium(t)
	user := keymaker.AddUser(t)
	browser.OnEveryPage(`window.matrixLogin = {onLogin: (response) => { window.loggedIn = response; }}`)
	browser.Open(keymaker.Gateway.URL + "/_matrix/static/client/login/?device_id=WEBVIEW")
	browser.Click("#start")
	browser.SignIn(user)
	browser.Click(harness.AllowButton)

	harness.Eventually(t, "onLogin", func() bool { return harness.Eval[bool](browser, `"loggedIn" in window`) })
	keymaker.Gateway.WantSession(t, harness.Eval[harness.Session](browser, "loggedIn").Access, user, "WEBVIEW")
}
