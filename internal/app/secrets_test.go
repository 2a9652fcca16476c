package app_test

import (
	"bytes"
	"log/slog"
	"net/http"
	"strings"
	"testing"

	"keymaker/internal/app"
	"keymaker/internal/apptest"
	"keymaker/internal/config"
	"keymaker/internal/macaroon"
	"keymaker/storage/storagetest"
)

func TestNoSecretReachesTheDatabaseOrTheLog(t *testing.T) {
	t.Parallel()
	const mistyped = "canary-typed-as-a-name"
	s := apptest.Start(t)
	s.AddUser("alice")
	client, b := s.NewClient(), s.NewBrowser()
	form := b.Open("/login")
	b.Fill(form, "username", mistyped, "password", "")
	s.Faults.FailCall(1)
	b.SignIn(form, "alice")
	b.SignIn(form, "alice")
	code := client.Code(b, "scope", "openid "+apptest.Scope("CANARYDEVICE"))
	s.Synapse.Fail()
	client.Redeem(code).ExpectUnavailable()
	s.Synapse.Recover()
	first := client.Redeem(code).Tokens()
	s.Faults.FailCall(2)
	client.Refresh(first.Refresh).ExpectUnavailable()
	second := client.Refresh(first.Refresh).Tokens()
	s.Faults.FailCall(1)
	s.Bearer(second.Access).Get("/oauth2/userinfo?access_token=" + second.Access).ExpectUnavailable()
	token, err := macaroon.Inspect(second.Access)
	s.Must(err)
	_, key := s.Keys.TokenKey()
	secrets := []string{
		apptest.Password, mistyped, code, apptest.Verifier, first.Access, first.Refresh, first.ID, second.Access, second.Refresh,
		token.Handle, string(key), apptest.MasterSecret, apptest.HomeserverSecret,
	}
	for _, cookie := range b.Client.Jar.Cookies(form.URL) {
		secrets = append(secrets, cookie.Value)
	}
	s.Stop()
	database, log := storagetest.Dump(t, s.Config.Database.URL), s.Log.String()
	if !strings.Contains(database, "CANARYDEVICE") || !strings.Contains(log, "injected") {
		t.Fatal("the search sees nothing")
	}
	for _, secret := range secrets {
		if strings.Contains(database, secret) || strings.Contains(log, secret) {
			t.Errorf("%q was kept", secret)
		}
	}
}

func TestTheWrongSecretOrServerNameStopsTheStartAndHarmsNothing(t *testing.T) {
	t.Parallel()
	s := apptest.Start(t)
	tokens := s.NewClient().Issue(s.AddUser("alice"), apptest.Scope("A"))
	for name, test := range map[string]struct {
		change func(*config.Config)
		key    string
	}{
		"no secret":      {func(cfg *config.Config) { cfg.Keys.MasterSecret = "" }, "keys.master_secret"},
		"a short secret": {func(cfg *config.Config) { cfg.Keys.MasterSecret = "short" }, "keys.master_secret"},
		"another secret": {func(cfg *config.Config) { cfg.Keys.MasterSecret += "x" }, "keys.master_secret"},
		"another server": {func(cfg *config.Config) { cfg.Homeserver.Name = "example.net" }, "homeserver.name"},
	} {
		cfg := *s.Config
		test.change(&cfg)
		_, err := app.New(t.Context(), &cfg, app.Options{Log: slog.New(slog.DiscardHandler)})
		if err == nil || !strings.Contains(err.Error(), test.key) || strings.Contains(err.Error(), apptest.MasterSecret) {
			t.Errorf("%s: %v", name, err)
		}
	}
	if s.Restart(); !s.Active(tokens.Access) {
		t.Error("a refused start changed the keys")
	}
}

func TestTwoInstallationsShareNoKeyEvenWithOneSecret(t *testing.T) {
	t.Parallel()
	sameSecret := func(cfg *config.Config) { cfg.Keys.MasterSecret = strings.Repeat("m", 32) }
	one, other := apptest.Start(t, sameSecret), apptest.Start(t, sameSecret)
	_, oneKey := one.Keys.TokenKey()
	_, otherKey := other.Keys.TokenKey()
	if bytes.Equal(oneKey, otherKey) || one.Get("/oauth2/keys.json").Expect(http.StatusOK).Body == other.Get("/oauth2/keys.json").Body {
		t.Error("the keys are the same")
	}
}
