package authz_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"keymaker/internal/apptest"
	"keymaker/scopes"
)

func TestWhatAUserWhoAgreedBeforeIsAsked(t *testing.T) {
	f := start(t)
	root := f.AddUser("root", apptest.Admin)
	f.AddUser("bob")
	bobs := f.client.SignIn("bob", "scope", "openid").ID
	b := f.SignedIn("root")
	own := f.client.Redeem(f.client.Code(b, "scope", "openid "+apptest.Scope("OLD"))).Tokens().ID
	f.client.Code(b, "scope", scopes.SynapseAdmin)
	f.client.Issue(root, apptest.Scope("USED"))
	f.Clock.Advance(30 * time.Minute)
	for name, test := range map[string]struct {
		change []string
		want   string
	}{
		"a new device":             {nil, "code"},
		"the unstable spelling":    {[]string{"scope", scopes.UnstableAPI + " " + scopes.UnstableDevicePrefix + "X"}, "code"},
		"fewer scopes":             {[]string{"scope", "openid"}, "code"},
		"more scopes":              {[]string{"scope", "openid email"}, "consent"},
		"a device in use":          {[]string{"scope", apptest.Scope("USED")}, "consent"},
		"an admin scope":           {[]string{"scope", scopes.SynapseAdmin}, "consent"},
		"prompt=consent":           {[]string{"prompt", "consent"}, "consent"},
		"prompt=login":             {[]string{"prompt", "login"}, "sign in"},
		"prompt=none":              {[]string{"prompt", "none"}, "code"},
		"none, more scopes":        {[]string{"prompt", "none", "scope", "openid email"}, "consent_required"},
		"none, a device in use":    {[]string{"prompt", "none", "scope", apptest.Scope("USED")}, "consent_required"},
		"none, an old sign-in":     {[]string{"prompt", "none", "max_age", "60"}, "login_required"},
		"a max_age that is met":    {[]string{"max_age", "7200"}, "code"},
		"a max_age that is not":    {[]string{"max_age", "60"}, "sign in"},
		"max_age=0":                {[]string{"max_age", "0"}, "sign in"},
		"a hint at this user":      {[]string{"login_hint", "mxid:@Root:example.org"}, "code"},
		"a hint at another":        {[]string{"login_hint", "mxid:@bob:example.org"}, "sign in"},
		"this user's ID token":     {[]string{"prompt", "none", "id_token_hint", own}, "code"},
		"another user's ID token":  {[]string{"prompt", "none", "id_token_hint", bobs}, "login_required"},
		"another client's request": {[]string{"client_id", f.NewClient(map[string]any{"client_name": "Other"}).ID}, "consent"},
	} {
		t.Run(name, func(t *testing.T) { expectOutcome(t, b.Open(f.client.AuthorizePath(test.change...)), test.want) })
	}
	expectOutcome(t, f.SignedIn("alice").Open(f.client.AuthorizePath()), "consent")
	expectOutcome(t, f.NewBrowser().Open(f.client.AuthorizePath("prompt", "none")), "login_required")
}

func TestANativeClientIsAlwaysAsked(t *testing.T) {
	f := start(t)
	b := f.SignedIn("alice")
	for _, address := range []string{"com.example.app:/cb", "http://127.0.0.1/cb", apptest.RedirectURI} {
		client := f.NewClient(native(address))
		client.Code(b)
		page := b.Open(client.AuthorizePath())
		expectOutcome(t, page, "consent")
		expectOutcome(t, b.Open(page.Forms[0].Action.String()+"&decision=allow"), "consent")
	}
}

func TestADemandForAFreshSignInIsMetOnlyBySigningIn(t *testing.T) {
	f := start(t)
	for _, demand := range [][]string{{"prompt", "login"}, {"max_age", "0"}} {
		b := f.SignedIn("alice")
		f.Clock.Advance(time.Minute)
		page := b.Open(f.client.AuthorizePath(demand...))
		expectOutcome(t, b.Open(page.URL.Query().Get("next")), "sign in")
		expectOutcome(t, b.SignIn(page, "alice"), "consent")
	}
}

func TestALoginHintFillsInTheNameButDoesNotInsist(t *testing.T) {
	f := start(t)
	b := f.NewBrowser()
	page := b.Open(f.client.AuthorizePath("login_hint", "mxid:@bob:example.org"))
	if got := page.Forms[0].Values.Get("username"); got != "@bob:example.org" {
		t.Errorf("the name is %q", got)
	}
	expectOutcome(t, b.SignIn(page, "alice"), "consent")
}

func TestConsentNamesTheAppAccountDeviceAndAccess(t *testing.T) {
	f := start(t)
	f.client.Issue(f.alice, apptest.Scope("DEVICE"))
	text := f.SignedIn("alice").Open(f.client.AuthorizePath()).Text()
	for _, want := range []string{"Test App", "app.example.com", "@alice:example.org", "DEVICE", "your messages", "already signed in"} {
		if !strings.Contains(text, want) {
			t.Errorf("%q is not in: %s", want, text)
		}
	}
}

func TestARequestBelongsToTheBrowserThatMadeIt(t *testing.T) {
	f := start(t)
	mine, other := f.SignedIn("alice"), f.SignedIn("alice")
	page := mine.Open(f.client.AuthorizePath())
	for _, refused := range []int{other.Open(page.URL.String()).Status, other.Allow(page).Status, other.Fill(page, "decision", "deny").Status} {
		if refused != http.StatusForbidden {
			t.Errorf("the second browser got %d", refused)
		}
	}
	expectOutcome(t, mine.Allow(page), "code")
}

func TestConsentCountsOnlyForTheAccountThatWasShown(t *testing.T) {
	f := start(t)
	f.AddUser("bob")
	b := f.SignedIn("alice")
	shown := b.Open(f.client.AuthorizePath())
	b.SignIn(b.Follow(shown, "Use another account"), "bob")
	page := b.Allow(shown)
	if expectOutcome(t, page, "consent"); !strings.Contains(page.Text(), "@bob:") {
		t.Error(page.Text())
	}
}

func TestASecondClickOrTheBackButtonIsNoDeadEnd(t *testing.T) {
	f := start(t)
	b := f.NewBrowser()
	signIn := b.Open(f.client.AuthorizePath())
	b.SignIn(signIn, "alice")
	consent := b.SignIn(signIn, "alice")
	first, second := apptest.Reply(b.Allow(consent)).Get("code"), apptest.Reply(b.Allow(consent)).Get("code")
	tokens := f.client.Redeem(second).Tokens()
	f.client.Redeem(first).ExpectError(http.StatusBadRequest, "invalid_grant")
	if !f.Active(tokens.Access) {
		t.Error("the unused code ended the sign-in")
	}
	if _, found := b.Allow(consent).Link("Back to the app"); !found {
		t.Error("a finished request offers no way on")
	}
	f.Clock.Advance(2 * time.Hour)
	if text := b.Allow(consent).Text(); !strings.Contains(text, "start again") {
		t.Errorf("an expired request says: %s", text)
	}
}

func TestAdminScopesAreForAdministrators(t *testing.T) {
	f := start(t)
	root := f.AddUser("root", apptest.Admin)
	scope := scopes.UnstableAPI + " " + scopes.SynapseAdmin + " " + scopes.ServerAdmin
	b := f.SignedIn("alice")
	page := b.Open(f.client.AuthorizePath("scope", scope))
	forced, err := b.SubmitForm(t.Context(), page.Forms[0], apptest.Form("decision", "allow"))
	if f.Must(err); forced.Status != http.StatusForbidden || forced.Location != nil {
		t.Errorf("a user allowed an admin scope: %d %v", forced.Status, forced.Location)
	}

	tokens := f.client.SignIn("root", "scope", scope)
	device := f.Introspect(tokens.Access).String("device_id")
	if tokens.Scope != scope+" "+scopes.UnstableDevicePrefix+device || !f.Synapse.HasDevice("root", device) {
		t.Errorf("scope %q, device %q", tokens.Scope, device)
	}
	code := f.client.Code(f.SignedIn("root"), "scope", scope)
	f.Must(f.Store.SetAdmin(t.Context(), root.ID, false))
	f.client.Redeem(code).ExpectError(http.StatusBadRequest, "invalid_scope")
	for _, left := range []string{f.Introspect(tokens.Access).String("scope"), f.client.Refresh(tokens.Refresh).Tokens().Scope} {
		if left != scopes.UnstableAPI+" "+scopes.UnstableDevicePrefix+device {
			t.Errorf("after demotion the scope is %q", left)
		}
	}
}
