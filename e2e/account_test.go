//go:build e2e

package e2e

import (
	"crypto/ed25519"
	"encoding/base64"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"keymaker/e2e/harness"
)

func changeLink(operation string) string { return `a[href*="/account/change/` + operation + `"]` }

func wantText(t *testing.T, browser *harness.Chromium, text string) {
	t.Helper()
	if !strings.Contains(browser.Text(), text) {
		t.Fatalf("the page does not say %q", text)
	}
}

func givePassword(browser *harness.Chromium, user harness.User) {
	browser.Fill("password", user.Password)
	browser.Click(harness.SignInButton)
}

func TestSecondFactorsInChromium(t *testing.T) {
	t.Parallel()
	stack := harness.NewStack(t, harness.Options{Localhost: true})
	keymaker, site, browser := stack.Keymaker, harness.NewSite(t), harness.NewChromium(t)
	user, app, issuer := keymaker.AddUser(t), keymaker.Register(t, site.Metadata()), keymaker.Endpoints.Issuer
	stopVerifying, axe := browser.AddAuthenticator(), browser.Axe()
	const usePasskey = `a[href*="keymaker.login.passkey"]`

	browser.Open(issuer + "account/security")
	browser.SignIn(user)
	browser.Click(changeLink("add_app"))
	givePassword(browser, user)
	browser.Inspect("account_new_app", axe)
	seed := harness.Eval[string](browser, `document.getElementById("key").textContent`)
	giveCode := func(ahead time.Duration) {
		code, err := totp.GenerateCode(strings.ReplaceAll(seed, " ", ""), time.Now().Add(ahead))
		harness.Must(t, err)
		browser.Fill("code", code)
		browser.Click(harness.MainButton)
	}
	giveCode(0)
	browser.Inspect("account_codes", axe)
	recoveryCode := harness.Eval[string](browser, `document.querySelector(".secrets code").textContent`)

	signIn := func(device string, prove func()) {
		t.Helper()
		request := app.Authorize(harness.Scope(harness.Stable, device))
		request.Params.Set("prompt", "login consent")
		browser.Open(request.URL())
		prove()
		browser.Click(harness.AllowButton)
		tokens := request.Redeem(t, request.Answer(t, browser.URL()).Get("code")).Tokens(t)
		stack.Synapse.WantSession(t, tokens.Access, user, device)
	}
	signIn("APP", func() {
		browser.SignIn(user)
		giveCode(30 * time.Second)
		browser.Inspect("account_consent", axe)
	})

	browser.Open(issuer + "account/change/add_passkey")
	givePassword(browser, user)
	browser.Click(`a[href*="recovery_code"]`)
	browser.Fill("code", recoveryCode)
	browser.Click(harness.MainButton)
	browser.Fill("name", "My <phone>")
	browser.Click(harness.MainButton)
	wantText(t, browser, "My <phone>")
	browser.Inspect("account_security", axe)

	signIn("ALONE", func() {
		browser.Click(usePasskey)
		browser.Click(harness.MainButton)
	})

	// A key that does not verify its user is one factor: too little alone, and enough after the password.
	stopVerifying()
	browser.Open(issuer + "account/change/create_token")
	browser.Click(usePasskey)
	browser.Click(harness.MainButton)
	wantText(t, browser, "That did not work")
	browser.Click(`a[href*="m.login.password"]`)
	givePassword(browser, user)
	browser.Click(harness.MainButton)
	wantText(t, browser, "Days until it expires")
	signIn("SECOND", func() {
		browser.SignIn(user)
		browser.Click(harness.MainButton)
	})
}

func TestAccountPagesInChromium(t *testing.T) {
	t.Parallel()
	stack, browser := harness.Shared(t), harness.NewChromium(t)
	user, account, axe := stack.Keymaker.AddUser(t), stack.Keymaker.Endpoints.Account, browser.Axe()
	app := stack.Keymaker.NativeApp(t)
	kept, lost := app.SignIn(t, user, "KEPT"), app.SignIn(t, user, "LOST")
	stack.Synapse.WantSession(t, lost.Access, user, "LOST")

	browser.Open(account)
	browser.SignIn(user)
	browser.Fill("display_name", "Alice Liddell")
	browser.Click(harness.MainButton)
	browser.Inspect("account_profile", axe)
	harness.Eventually(t, "the name to reach Synapse", func() bool {
		return stack.Synapse.Client(t, http.MethodGet, "/profile/"+user.ID, kept.Access, nil).Field("displayname") == "Alice Liddell"
	})

	browser.Open(account + "change/create_token")
	givePassword(browser, user)
	browser.Inspect("account_token_form", axe)
	browser.Fill("name", "Weather bot")
	browser.Click(harness.MainButton)
	browser.Inspect("account_token", axe)
	token := harness.Eval[string](browser, `document.querySelector(".secrets code").textContent`)
	stack.Synapse.WantSession(t, token, user, stack.Keymaker.Introspect(t, token).DeviceID)

	for _, action := range []string{"devices_list", "account_deactivate", "cross_signing_reset", "device_delete"} {
		browser.Open(account + "?device_id=LOST&action=org.matrix." + action)
		browser.Inspect("account_"+action, axe)
	}
	browser.Click(changeLink("delete_device"))
	browser.Inspect("account_confirm", axe)
	givePassword(browser, user)
	wantSignedOut(t, stack, app, user, "LOST", lost)

	uploadKeys(t, stack, user, kept.Access).Want(t, http.StatusOK)
	var refusal struct {
		Params map[string]struct{ URL string }
	}
	uploadKeys(t, stack, user, kept.Access).Want(t, http.StatusUnauthorized).Decode(t, &refusal)
	browser.Open(refusal.Params["m.oauth"].URL)
	browser.Click(changeLink("reset_identity"))
	uploadKeys(t, stack, user, kept.Access).Want(t, http.StatusUnauthorized)
	givePassword(browser, user)
	uploadKeys(t, stack, user, kept.Access).Want(t, http.StatusOK)
}

// uploadKeys sends Synapse a new master cross-signing key.
func uploadKeys(t *testing.T, stack *harness.Stack, user harness.User, token string) harness.Reply {
	t.Helper()
	public, _, err := ed25519.GenerateKey(nil)
	harness.Must(t, err)
	key := base64.RawStdEncoding.EncodeToString(public)
	return stack.Synapse.Post(t, "/keys/device_signing/upload", token, harness.Object{
		"master_key": harness.Object{"user_id": user.ID, "usage": []string{"master"}, "keys": harness.Object{"ed25519:" + key: key}},
	})
}
