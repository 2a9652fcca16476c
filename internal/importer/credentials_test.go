package importer_test

import (
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/bcrypt"

	"keymaker/internal/account"
	"keymaker/internal/apptest"
	"keymaker/scopes"
	"keymaker/storage"
)

func TestAnImportedPasswordIsUpgradedAndNobodyIsSignedOut(t *testing.T) {
	s := apptest.Start(t)
	old := hashOf(t, "old secret", bcrypt.MinCost)
	load(t, s, `INSERT INTO users (name, password_hash) VALUES ('@alice:hs', '`+old+`'), ('@none:hs', '');
		INSERT INTO access_tokens (id, user_id, device_id, token) VALUES (1, '@alice:hs', 'A', 'syt_a')`)
	for _, wrong := range [][2]string{{"alice", "wrong"}, {"alice", ""}, {"alice", "old secret" + pepper}, {"none", ""}, {"none", "x"}, {"nobody", "x"}} {
		s.Call("/login", apptest.ByPassword(wrong[0], wrong[1])).Expect(403)
	}
	for range 2 {
		s.Call("/login", apptest.ByPassword("alice", "old secret")).Expect(200)
	}
	alice, err := s.Accounts.Find(t.Context(), "alice")
	s.Must(err)
	if !strings.HasPrefix(alice.PasswordHash, "$argon2id$") || alice.Epoch != 0 || !s.Active("syt_a") {
		t.Errorf("after the upgrade: %+v", alice)
	}
	s.Must(s.Store.UpgradePasswordHash(t.Context(), alice.ID, old, "a late upgrade"))
	s.Call("/login", apptest.ByPassword("alice", "old secret")).Expect(200)
}

func TestALaterRunMaySupplyThePepperButNeverReplaceIt(t *testing.T) {
	s := apptest.Start(t)
	run, _ := prepare(t, s, "SELECT 1")
	for earlier, accepted := range map[string]bool{"": true, pepper: true, "another": false} {
		s.Must(s.Accounts.KeepImportedHashing(t.Context(), s.Store, account.ImportedHashing{Pepper: earlier}))
		if _, err := run.Run(t.Context()); (err == nil) != accepted {
			t.Errorf("after the pepper %q: %v", earlier, err)
		}
	}
}

func TestRefreshTokensKeepTheirPlaceInTheChain(t *testing.T) {
	s := apptest.Start(t)
	load(t, s, `INSERT INTO users (name) VALUES ('@alice:hs');
		INSERT INTO refresh_tokens VALUES (1, '@alice:hs', 'A', 'syr_spent', 2, NULL, NULL), (2, '@alice:hs', 'A', 'syr_retry', 3, NULL, NULL),
			(3, '@alice:hs', 'A', 'syr_lost', NULL, NULL, NULL), (4, '@alice:hs', 'B', 'syr_replaced', 5, NULL, NULL),
			(5, '@alice:hs', 'B', 'syr_head', NULL, NULL, NULL), (6, '@alice:hs', 'C', 'syr_expired', NULL, 1000, NULL),
			(7, '@alice:hs', 'D', 'syr_bounded', NULL, NULL, (unixepoch() + 3600) * 1000);
		INSERT INTO access_tokens (id, user_id, device_id, token, refresh_token_id, used, valid_until_ms) VALUES
			(1, '@alice:hs', 'A', 'syt_unused', 3, FALSE, NULL), (2, '@alice:hs', 'B', 'syt_expired', 5, TRUE, 1000)`)
	refresh := func(token string) *apptest.Response {
		return s.Call("/refresh", apptest.Object{"refresh_token": token})
	}
	for _, dead := range []string{"syr_spent", "syr_replaced", "syr_expired"} {
		refresh(dead).Expect(401)
	}
	if s.Active("syt_expired") {
		t.Error("an expired token works")
	}
	for token, device := range map[string]string{"syr_retry": "A", "syr_head": "B"} {
		next := refresh(refresh(token).Expect(200).String("refresh_token")).Expect(200)
		if got := s.Introspect(next.String("access_token")).String("device_id"); got != device {
			t.Errorf("%s leads to device %q", token, got)
		}
	}
	bounded := refresh("syr_bounded").Expect(200).String("refresh_token")
	s.Clock.Advance(2 * time.Hour)
	refresh(bounded).Expect(401)
}

func TestDevicesAndAdministratorsKeepTheirRightsAndGainNone(t *testing.T) {
	s := apptest.Start(t)
	load(t, s, `INSERT INTO users (name, admin, locked) VALUES ('@root:hs', 1, FALSE), ('@eve:hs', 0, FALSE), ('@held:hs', 0, TRUE);
		INSERT INTO access_tokens (id, user_id, device_id, token) VALUES (1, '@root:hs', NULL, 'syt_root'), (2, '@held:hs', 'H', 'syt_held'),
			(3, '@eve:hs', 'x urn:synapse:admin:*', 'syt_eve'), (4, '@eve:hs', 'x urn:synapse:admin:*', 'syt_eve+/2')`)
	root := s.Introspect("syt_root")
	if !scopes.Split(root.String("scope")).Has(scopes.SynapseAdmin) || root.String("device_id") == "" || s.Active("syt_held") {
		t.Errorf("root has the scope %q on device %q, or the lock is lost", root.String("scope"), root.String("device_id"))
	}
	for _, token := range []string{"syt_eve", "syt_eve+/2"} {
		if eve := s.Introspect(token); strings.Contains(eve.String("scope"), "admin") || eve.String("device_id") != "x urn:synapse:admin:*" {
			t.Errorf("eve has the scope %q on device %q", eve.String("scope"), eve.String("device_id"))
		}
	}
	eve, err := s.Accounts.Find(t.Context(), "eve")
	s.Must(err)
	if grants := s.LiveGrants(eve); len(grants) != 1 || grants[0].Kind != storage.LegacyGrant {
		t.Errorf("two tokens of one device made %+v", grants)
	}
}
