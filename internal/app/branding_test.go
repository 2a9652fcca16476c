package app_test

import (
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"keymaker/internal/app"
	"keymaker/internal/apptest"
	"keymaker/internal/config"
)

const logoSVG = `<?xml version="1.0"?><svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9"><circle cx="4" cy="4" r="4"/></svg>`

func folderWith(t *testing.T, files map[string]string) string {
	folder := t.TempDir()
	for name, content := range files {
		path := filepath.Join(folder, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in: %s", part, text)
		}
	}
}

func TestUILocalesHoldsForOneWholeSignIn(t *testing.T) {
	s := apptest.Start(t)
	s.AddUser("alice")
	client, browser := s.NewClient(), s.With("Accept-Language", "fr").NewBrowser()
	signIn := browser.Open(client.AuthorizePath("ui_locales", "ja DE-ch es"))
	wantText(t, signIn.Text(), "Passwort")
	wantText(t, browser.SignIn(signIn, "alice").Text(), "Darf diese App Ihr Konto verwenden?")
	wantText(t, browser.Open(client.AuthorizePath()).Text(), "Autoriser cette application")
}

func TestMailAndTextMessagesAreInTheLanguageOfTheRequest(t *testing.T) {
	w := apptest.StartWorld(t, apptest.OpenRegistration("m.login.email.identity", "m.login.msisdn"))
	spanish := w.With("Accept-Language", "es-MX,en;q=0.5")
	spanish.RequestToken("/register", "new@example.org")
	mail := w.Mail.Wait(t, "new@example.org")
	wantText(t, mail.Subject+mail.Text+mail.HTML, "Confirma", "Crear una cuenta", `lang="es"`)
	spanish.Call("/register/msisdn/requestToken", apptest.Object{
		"client_secret": "secret", "country": "GB", "phone_number": "07400123456", "send_attempt": 1,
	}).Expect(http.StatusOK)
	wantText(t, w.NextText().Text, "es tu código")
}

func TestBrandingShowsOnPages(t *testing.T) {
	folder := folderWith(t, map[string]string{
		"logo.svg": logoSVG, "t/pages/.home.html.swp": "{{",
		"t/pages/home.html": "\ufeff{{define \"title\"}}{{t \"Welcome\"}}{{end}}\r\n{{define \"body\"}}{{template \"motto\"}}{{end}}",
		"t/pages/_own.html": `{{define "motto"}}Our own words{{end}}`,
	})
	s := apptest.Start(t, func(cfg *config.Config) {
		cfg.Branding = config.Branding{
			Name: "Tea & Chat", Logo: folder + "/logo.svg", Accent: "#FC0", Language: "DE", Templates: folder + "/t", ImprintURL: "https://example.org/legal",
		}
	})
	page := s.Get("/").Expect(http.StatusOK)
	wantText(t, page.Body, "Tea &amp; Chat", "Willkommen", "Our own words", "--accent: #ffcc00; --on-accent: #000000", `/legal">Impressum`)
	address := regexp.MustCompile(`<img src="[^"]+(/logo/\w+)"`).FindStringSubmatch(page.Body)
	if address == nil {
		t.Fatal("the page has no logo")
	}
	logo := s.Get(address[1]).Expect(http.StatusOK)
	wantText(t, page.Header.Get("Content-Security-Policy"), address[1]+";")
	wantText(t, logo.Body+logo.Header.Get("Content-Type")+logo.Header.Get("Content-Security-Policy"), logoSVG, "image/svg+xml", "sandbox")
}

func TestWrongBrandingStopsTheStartWithItsCause(t *testing.T) {
	cfg := *apptest.Start(t).Config
	override := func(name, source string) config.Branding {
		return config.Branding{Templates: folderWith(t, map[string]string{name: source})}
	}
	logos := folderWith(t, map[string]string{"text.png": "<html>", "big.svg": logoSVG + strings.Repeat(" ", 512<<10)})
	for cause, branding := range map[string]config.Branding{
		"branding.accent: is not a colour": {Accent: "red;}"},
		"branding.language":                {Language: "ja"},
		"branding.logo: is not an image":   {Logo: logos + "/text.png"},
		"branding.logo: is larger":         {Logo: logos + "/big.svg"},
		"no such file":                     {Templates: logos + "/absent"},
		"pages/concent.html replaces no":   override("pages/concent.html", ""),
		"home.html replaces no":            override("home.html", ""),
		"pages/home.html:2":                override("pages/home.html", "\n{{if}}"),
		"can't evaluate field Nickname":    override("pages/home.html", `{{define "title"}}{{end}}{{define "body"}}{{.Nickname}}{{end}}`),
		"mail/letter.txt:1":                override("mail/letter.txt", "{{.Nothing}}"),
		"render pages/sign_out.html":       override("pages/sign_out.html", "<p>No title or body"),
	} {
		if cfg.Branding = branding; branding.Language == "" {
			cfg.Branding.Language = "en"
		}
		if _, err := app.New(t.Context(), &cfg, app.Options{}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}
