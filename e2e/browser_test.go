//go:build e2e

package e2e

import (
	"strings"
	"testing"
	"time"

	"keymaker/e2e/harness"
)

// journey is a user in Chromium, whom a web app has just sent to the sign-in page.
type journey struct {
	*harness.Chromium
	stack   *harness.Stack
	site    *harness.Site
	user    harness.User
	request *harness.Authorization
}

const browserDevice = "BROWSER"

func startJourney(t *testing.T, responseMode string) journey {
	t.Helper()
	t.Parallel()
	stack, site := harness.Shared(t), harness.NewSite(t)
	j := journey{Chromium: harness.NewChromium(t), stack: stack, site: site, user: stack.Keymaker.AddUser(t)}
	j.request = stack.Keymaker.Register(t, site.Metadata()).Authorize(harness.Scope(harness.Stable, browserDevice))
	j.request.Params.Set("response_mode", responseMode)
	j.Open(site.URL)
	j.Open(j.request.URL())
	return j
}

// wantSession redeems a code, and returns the tokens once Synapse has accepted them.
func (j journey) wantSession(t *testing.T, code string) harness.Tokens {
	t.Helper()
	tokens := j.request.Redeem(t, code).Tokens(t)
	j.stack.Synapse.WantSession(t, tokens.Access, j.user, browserDevice)
	return tokens
}

func (j journey) code(t *testing.T) string {
	t.Helper()
	return j.request.Answer(t, j.URL()).Get("code")
}

// carryOn does what the page in front of the user asks, until they are back in the app.
func (j journey) carryOn(t *testing.T) {
	t.Helper()
	for range 4 {
		switch {
		case strings.HasPrefix(j.URL(), j.site.URL):
			return
		case j.Has(harness.PasswordInput):
			j.SignIn(j.user)
		case j.Has(harness.AllowButton):
			j.Click(harness.AllowButton)
		default:
			t.Fatal("a dead end: the page has no way back to the app")
		}
	}
	t.Fatal("the pages go round in circles")
}

func TestFormPostReachesTheApp(t *testing.T) {
	j := startJourney(t, "form_post")
	j.SignIn(j.user)
	j.Click(harness.AllowButton)
	harness.Eventually(t, "the form to post itself", func() bool { return len(j.site.Posted) > 0 })
	j.wantSession(t, j.request.Check(t, <-j.site.Posted).Get("code"))
}

func TestDenyingTellsTheApp(t *testing.T) {
	j := startJourney(t, "fragment")
	j.SignIn(j.user)
	j.Click(harness.DenyButton)
	if answer := j.request.Answer(t, j.URL()); answer.Get("error") != "access_denied" || answer.Has("code") {
		t.Errorf("the answer is %v, want access_denied", answer)
	}
}

func TestDoubleClicksSignIn(t *testing.T) {
	t.Parallel()
	for name, gap := range map[string]time.Duration{
		"while the first is at work": 30 * time.Millisecond,
		"after the first is done":    700 * time.Millisecond,
	} {
		t.Run(name, func(t *testing.T) {
			j := startJourney(t, "query")
			j.Fill("username", j.user.Name)
			j.Fill("password", j.user.Password)
			j.DoubleClick(harness.SignInButton, gap)
			j.DoubleClick(harness.AllowButton, gap)
			j.wantSession(t, j.code(t))
		})
	}
}

func TestReloadsAndAWrongPasswordKeepTheRequest(t *testing.T) {
	j := startJourney(t, "query")
	j.Reload()
	j.SignIn(harness.User{Name: j.user.Name, Password: "not the password"})
	if typed := harness.Eval[string](j.Chromium, `document.querySelector("[name=username]").value`); typed != j.user.Name {
		t.Errorf("after a wrong password the name is %q, want it kept", typed)
	}
	j.Reload()
	j.SignIn(j.user)
	j.Reload()
	j.Click(harness.AllowButton)
	j.wantSession(t, j.code(t))
}

func TestBackFromConsentStillSignsIn(t *testing.T) {
	j := startJourney(t, "query")
	j.SignIn(j.user)
	j.Back()
	j.carryOn(t)
	j.wantSession(t, j.code(t))
}

func TestBackToAWrongPasswordStillSignsIn(t *testing.T) {
	j := startJourney(t, "query")
	j.SignIn(harness.User{Name: j.user.Name, Password: "not the password"})
	j.SignIn(j.user)
	j.Back()
	j.carryOn(t)
	j.wantSession(t, j.code(t))
}

func TestBackFromTheAppSaysThatItIsSignedIn(t *testing.T) {
	j := startJourney(t, "query")
	j.SignIn(j.user)
	j.Click(harness.AllowButton)
	tokens := j.wantSession(t, j.code(t))

	j.Back()
	// The browser may show the consent form from its cache.
	if j.Has(harness.AllowButton) {
		j.Click(harness.AllowButton)
	}
	if !strings.Contains(j.Text(), "Lantern Chat is signed in") || !j.Has("a[href]") {
		t.Error("the page must say that the app is signed in, and offer a way on")
	}
	if !j.stack.Keymaker.Introspect(t, tokens.Access).Active {
		t.Error("going back ended the session")
	}
}
