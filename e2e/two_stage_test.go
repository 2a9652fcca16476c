//go:build e2e

package e2e

import (
	"net/http"
	"testing"

	"keymaker/e2e/harness"
)

func passwordThenMail(t *testing.T) *harness.Keymaker {
	return harness.Replica(t, harness.Options{Env: harness.Mail(t).Env(harness.Flows("LOGIN_FLOWS", "password email.code"))})
}

// beginLogin passes the password stage of a legacy login, and returns the body of the next stage.
func beginLogin(t *testing.T, gateway *harness.Synapse, user harness.User) harness.Object {
	t.Helper()
	first := gateway.Post(t, "/login", "", user.PasswordAuth()).Want(t, http.StatusOK)
	if first.Field("access_token") != "" || first.Field("next") != "m.login.email.code" {
		t.Fatalf("the password alone got %s", first)
	}
	return harness.Object{"type": first.Field("next"), "session": first.Field("session")}
}

func TestPagesAndLegacyLoginDemandTheSameTwoStages(t *testing.T) {
	t.Parallel()
	keymaker, mail, email := passwordThenMail(t), harness.Mail(t), harness.NewAddress()
	gateway, user := keymaker.Gateway, keymaker.AddUser(t, "--email", email)

	request := keymaker.Register(t, harness.NewSite(t).Metadata()).Authorize(harness.Scope(harness.Stable, "TWOSTAGE"))
	browser := harness.NewChromium(t)
	browser.Open(request.URL())
	browser.SignIn(user)
	if !browser.Has(`input[autocomplete="one-time-code"]`) {
		browser.Click(harness.MainButton)
	}
	code := mail.Take(t, email).Code
	if enter(browser, "code", code+"0"); browser.Has(harness.AllowButton) {
		t.Fatal("a wrong code led to consent")
	}
	enter(browser, "code", code[:3]+" "+code[3:])
	browser.Click(harness.AllowButton)
	gateway.WantSession(t, request.Redeem(t, request.Answer(t, browser.URL()).Get("code")).Tokens(t).Access, user, "TWOSTAGE")

	gateway.Post(t, "/login", "", harness.Object{"type": "m.login.email.code", "user": user.Name}).Want(t, http.StatusBadRequest)
	second := beginLogin(t, gateway, user)
	gateway.Post(t, "/login", "", second).Want(t, http.StatusOK)
	code = mail.Take(t, email).Code
	gateway.Post(t, "/login", "", harness.With(second, "code", code+"0")).WantErrcode(t, http.StatusForbidden, "M_FORBIDDEN")
	session := gateway.Post(t, "/login", "", harness.With(second, "code", code)).Session(t)
	gateway.WantSession(t, session.Access, user, session.Device)
}

func TestOnesPasswordWithAnothersMailboxPassesNothing(t *testing.T) {
	t.Parallel()
	keymaker, mail, email := passwordThenMail(t), harness.Mail(t), harness.NewAddress()
	gateway, victim, other := keymaker.Gateway, keymaker.AddUser(t, "--email", harness.NewAddress()), keymaker.AddUser(t, "--email", email)

	// The other user has a good code, from a login of their own.
	own := beginLogin(t, gateway, other)
	gateway.Post(t, "/login", "", own).Want(t, http.StatusOK)
	code := mail.Take(t, email).Code

	mixed := beginLogin(t, gateway, victim)
	for _, attempt := range []harness.Object{harness.With(mixed, "email", email), harness.With(mixed, "user", other.Name), mixed} {
		gateway.Post(t, "/login", "", attempt)
		gateway.Post(t, "/login", "", harness.With(attempt, "code", code)).WantErrcode(t, http.StatusForbidden, "M_FORBIDDEN")
	}
	session := gateway.Post(t, "/login", "", harness.With(own, "code", code)).Session(t)
	gateway.WantSession(t, session.Access, other, session.Device)

	// A server that stops sends what it has left.
	keymaker.Stop()
	if mail.Waiting(email) {
		t.Error("a code for one user went to another's mailbox")
	}
}
