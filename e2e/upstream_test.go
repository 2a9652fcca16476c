//go:build e2e

package e2e

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"keymaker/e2e/harness"
)

func TestSingleSignOnAtAnotherProvider(t *testing.T) {
	t.Parallel()
	provider, site, browser := harness.NewProvider(t), harness.NewSite(t), harness.NewChromium(t)
	keymaker := harness.Replica(t, harness.Options{TOML: provider.TOML("work", "Work") + provider.TOML("club", "Club"), Env: []string{
		harness.Flows("LOGIN_FLOWS", "password", "sso"), harness.Flows("LOGIN_REAUTH_FLOWS", "sso", "oauth2"),
	}})
	gateway, email := keymaker.Gateway, harness.NewAddress()
	user := provider.AddUser(t, "Test Person", email)
	const workButton = `button[name="provider"][value="work"]`

	browser.Open(gateway.URL + "/_matrix/client/v3/login/sso/redirect?redirectUrl=" + url.QueryEscape(site.Callback))
	if !browser.Has(`button[name="provider"][value="club"]`) {
		t.Error("there is no choice of providers")
	}
	browser.Click(workButton)
	provider.SignIn(browser, user)
	browser.Click(harness.AllowButton)
	back, err := url.Parse(browser.URL())
	harness.Must(t, err)
	login := harness.Object{"type": "m.login.token", "token": back.Query().Get("loginToken")}
	session := gateway.Post(t, "/login", "", login).Session(t)
	gateway.Post(t, "/login", "", login).WantErrcode(t, http.StatusForbidden, "M_FORBIDDEN")

	gateway.WantSession(t, session.Access, user, session.Device)
	if profile := gateway.Client(t, http.MethodGet, "/profile/"+user.ID, session.Access, nil); profile.Field("displayname") != "Test Person" {
		t.Errorf("the profile is %s", profile)
	}
	if addresses := gateway.Client(t, http.MethodGet, "/account/3pid", session.Access, nil); !strings.Contains(addresses.String(), email) {
		t.Errorf("the addresses are %s", addresses)
	}

	stranger := provider.AddUser(t, "Someone Else", harness.NewAddress())
	for _, stage := range []string{"m.login.sso", "m.login.oauth2"} {
		t.Run("the fallback page of "+stage, func(t *testing.T) {
			request := challenged{"/login/get_token", session.Access, harness.Object{}}
			passByFallback(t, browser.In(t), gateway, stage, request, func(page *harness.Chromium) {
				// Another person's sign-in there leads back to the button.
				for _, person := range []harness.User{stranger, user} {
					page.Click(workButton)
					provider.SignIn(page, person)
				}
			})
		})
	}
}
