package web_test

import (
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"keymaker/internal/apptest"
	"keymaker/internal/secret"
	"keymaker/storage"
	"keymaker/storage/storagetest"
)

var shownToken = regexp.MustCompile(`kma_[\w-]+`)

func TestEveryActionLeadsToAPageAndChangesNothing(t *testing.T) {
	p := newPerson(t, start(t))
	token := p.LogIn(p.name, "PHONE")
	p.expect(p.byPassword("/account/?action=org.matrix.device_delete&device_id=PHONE"), http.StatusOK, "Sign out this device")
	before := p.events()
	for action, text := range map[string]string{
		"profile": "Display name", "unknown": "Display name", "devices_list": "Devices and apps", "sessions_list": "Devices and apps",
		"device_view": "Last seen", "session_view": "Last seen", "device_delete": "Sign out this device", "session_end": "Sign out this device",
		"account_deactivate": "cannot be undone", "cross_signing_reset": "Approve the reset",
	} {
		for _, prefix := range []string{"", "org.matrix."} {
			p.expect(p.Open("/account/?device_id=PHONE&action="+prefix+action), http.StatusOK, text)
		}
	}
	for operation := range operations {
		p.Open(changeTo(operation, "PHONE") + "&password=" + url.QueryEscape(apptest.Password))
	}
	if !slices.Equal(p.events(), before) || !p.Active(token) || p.mails() != 0 {
		t.Errorf("a link changed something: %v", p.events())
	}
}

func TestPersonalTokens(t *testing.T) {
	p := signedIn(t, start(t))
	form := p.confirm("create_token", "")
	for _, bad := range [][3]string{{" ", "", "name"}, {strings.Repeat("x", 101), "", "name"}, {"Bot", "0", "3650"}, {"Bot", "3651", "3650"}, {"Bot", "soon", "3650"}} {
		p.expect(p.Fill(form, "name", bad[0], "days", bad[1]), http.StatusBadRequest, bad[2])
	}
	brief := shownToken.FindString(p.Fill(form, "name", "Brief", "days", " 2 ").Text())
	lasting := shownToken.FindString(p.Fill(p.confirm("create_token", ""), "name", "Lasting").Text())
	device := p.Introspect(lasting).String("device_id")
	if !p.Synapse.HasDevice(p.name, device) || device == p.Introspect(brief).String("device_id") {
		t.Fatalf("the token has no device of its own: %q", device)
	}
	if p.Clock.Advance(47 * time.Hour); !p.Active(brief) {
		t.Error("the token died early")
	}
	if p.Clock.Advance(2 * time.Hour); p.Active(brief) || !p.Active(lasting) {
		t.Error("want the lasting token alone")
	}
	list := p.expect(p.Open("/account/devices"), http.StatusOK, "Lasting")
	if shownToken.MatchString(list.Body) {
		t.Error("a token is shown again")
	}
	if p.Fill(list); p.Active(lasting) || p.Synapse.HasDevice(p.name, device) {
		t.Error("the token outlived its revocation")
	}
}

func TestBrowsersAndConsentsCanBeEnded(t *testing.T) {
	p := signedIn(t, start(t))
	client, other := p.NewClient(), p.SignedIn(p.name)
	client.Code(p.Browser)
	list := p.expect(p.Fill(p.Open("/account/devices")), http.StatusOK, "has been signed out")
	if !apptest.AsksToSignIn(other.Open("/account/")) {
		t.Error("the other browser is still signed in")
	}
	if p.Fill(list); !apptest.AsksForConsent(p.Open(client.AuthorizePath())) {
		t.Error("the consent is still remembered")
	}
}

func TestOnlyTheNewestBrowsersStaySignedIn(t *testing.T) {
	w := start(t)
	bystander, p := signedIn(t, w), signedIn(t, w)
	p.Must(p.Store.Transact(t.Context(), func(tx *storage.Store) error {
		for range 99 {
			session := &storage.BrowserSession{ID: storage.NewID(), SecretHash: secret.Hash(secret.New()), UserID: p.user.ID, ExpiresAt: storage.At(p.Clock.Now().Add(time.Hour))}
			p.Must(tx.CreateBrowserSession(t.Context(), session))
		}
		return nil
	}))
	p.SignedIn(p.name)
	sessions, err := p.Store.BrowserSessions(t.Context(), p.user.ID, 0)
	if p.Must(err); len(sessions) != 100 || p.isSignedIn() || !bystander.isSignedIn() {
		t.Errorf("%d sessions, want 100 without the oldest", len(sessions))
	}
}

func TestSigningInAsAnotherThanTheAppInsistsOnSaysSo(t *testing.T) {
	p := newPerson(t, start(t))
	p.AddUser("bob")
	client := p.NewClient()
	hint := client.SignIn("bob", "scope", "openid").ID
	again := p.expect(p.byPassword(client.AuthorizePath("id_token_hint", hint)), http.StatusOK, "asks for another account")
	if !apptest.AsksForConsent(p.SignIn(again, "bob")) {
		t.Error("the right user got no further")
	}
}

func TestNamesStayText(t *testing.T) {
	p := signedIn(t, start(t))
	const markup = `"><i>%s</i>`
	p.NewClient(object{"client_name": markup}).SignIn(p.name)
	p.LogIn(p.name, markup)
	p.Fill(p.confirm("create_token", ""), "name", markup)
	p.Fill(p.Open("/account/"), "display_name", markup)
	if got := p.Synapse.User(p.name).DisplayName; got != markup {
		t.Errorf("the homeserver has the name %q", got)
	}
	for _, path := range []string{
		"/account/", "/account/devices", "/account/security", "/account/device?device_id=" + url.QueryEscape(markup),
		changeTo("delete_device", markup), changeTo("add_address", markup), "/link?user_code=" + url.QueryEscape(markup),
	} {
		if body := p.Open(path).Body; strings.Contains(body, "<i>") || !strings.Contains(body, "&lt;i&gt;%s") {
			t.Errorf("%s does not show the name as text", path)
		}
	}
	p.expect(p.Fill(p.Open("/account/"), "display_name", strings.Repeat("é", 257)), http.StatusBadRequest, "too long")
	for _, unfit := range []string{"a\x00b", "a\xffb"} {
		for _, got := range []*page{p.post("/account/", "display_name", unfit), p.post(changeTo("delete_device", unfit), "password", apptest.Password)} {
			if got.Status != http.StatusBadRequest {
				t.Errorf("%q got %d", unfit, got.Status)
			}
		}
	}
}

func TestNoSecretIsStoredOrLogged(t *testing.T) {
	p := signedIn(t, start(t))
	token := shownToken.FindString(p.Fill(p.confirm("create_token", ""), "name", "Bot").Text())
	offer := p.confirm("add_app", "")
	app := p.Scan(offer)
	kept := storagetest.Dump(t, p.Config.Database.URL)
	codes := apptest.RecoveryCodes(p.Fill(offer, "code", app.Code()))
	p.Fill(p.Follow(p.confirm("create_token", ""), "recovery code"), "code", codes[0])
	kept += storagetest.Dump(t, p.Config.Database.URL) + p.Log.String()
	for _, canary := range append(codes, token, app.Seed, strings.ReplaceAll(codes[0], "-", ""), offer.URL.Query().Get("flow")) {
		if strings.Contains(kept, canary) {
			t.Errorf("%q is in the database or the log", canary)
		}
	}
}
