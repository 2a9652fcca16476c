package importer_test

import (
	"context"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/crypto/bcrypt"

	"keymaker/internal/apptest"
	"keymaker/internal/importer"
	"keymaker/internal/importer/importertest"
	"keymaker/storage/storagetest"
)

const pepper = "canary-pepper"

// prepare makes an import of some rows, in which :hs stands for the server name. Its notes gather in the builder.
func prepare(t *testing.T, s *apptest.Server, rows string) (importer.Import, *strings.Builder) {
	t.Helper()
	dir, notes := t.TempDir(), &strings.Builder{}
	from := importer.Location{File: filepath.Join(dir, "homeserver.db")}
	s.Must(importertest.Create(from.File, strings.ReplaceAll(rows, ":hs", ":"+apptest.ServerName)))
	yaml := "server_name: " + apptest.ServerName + "\npassword_config: {pepper: " + pepper + "}\n" +
		"oidc_providers: [{idp_id: corp, issuer: 'https://id.example.org/'}]\n"
	s.Must(os.WriteFile(filepath.Join(dir, "homeserver.yaml"), []byte(yaml), 0o600))
	settings, err := importer.ReadSettings(dir)
	s.Must(err)
	return importer.Import{
		Settings: settings, From: from, Accounts: s.Accounts, Invitations: s.Invitations,
		Providers: map[string]string{"work": "https://id.example.org"},
		Note:      func(note string) { fmt.Fprintln(notes, note) }, Progress: func(int, int) {},
	}, notes
}

func load(t *testing.T, s *apptest.Server, rows string) {
	t.Helper()
	run, _ := prepare(t, s, rows)
	_, err := run.Run(t.Context())
	s.Must(err)
}

func hashOf(t *testing.T, password string, cost int) string {
	t.Helper()
	hash, err := bcrypt.GenerateFromPassword([]byte(password+pepper), cost)
	if err != nil {
		t.Fatal(err)
	}
	return string(hash)
}

const oddRows = `
INSERT INTO users (name, creation_ts) VALUES ('@alice:hs', 1600000000), ('@Alice:hs', 1600000000000), ('@ours:hs', 0),
	('@far:elsewhere.org', 0), (NULL, 0), ('@nul' || char(0) || ':hs', 0);
INSERT INTO users (name, password_hash, creation_ts) VALUES ('@md5:hs', '$1$abc', 'yesterday');
INSERT INTO users (name, is_guest) VALUES ('@17:hs', 1);
INSERT INTO users (name, appservice_id) VALUES ('@irc_bob:hs', 'irc');
INSERT INTO users (name, approved) VALUES ('@waiting:hs', FALSE);
INSERT INTO users (name, deactivated) VALUES ('@gone:hs', 1);
INSERT INTO erased_users VALUES ('@gone:hs');
INSERT INTO profiles VALUES ('@alice:hs', 'Al' || char(0) || CAST(x'ff' AS TEXT));
INSERT INTO user_threepids VALUES ('@Alice:hs', 'email', 'A@example.org', 1), ('@alice:hs', 'email', 'a@example.org', 1),
	('@alice:hs', 'email', 'no address', 1), ('@alice:hs', 'msisdn', '447700900123', 1), ('@zzz:hs', 'email', 'z@example.org', 1);
INSERT INTO user_external_ids VALUES ('@alice:hs', 'oidc-corp', 'a1'), ('@alice:hs', 'saml', 'a2'), ('@alice:hs', 'cas', '');
INSERT INTO devices (user_id, device_id, hidden) VALUES ('@alice:hs', 'A', FALSE), ('@alice:hs', 'IDLE', FALSE), ('@alice:hs', 'KEY', TRUE);
INSERT INTO access_tokens (id, user_id, device_id, token, puppets_user_id, valid_until_ms) VALUES
	(1, '@alice:hs', 'A', 'syt_good', NULL, NULL), (2, '@alice:hs', NULL, 'syt_puppet', '@md5:hs', NULL),
	(3, '@alice:hs', 'A', 'syt_timeless', NULL, 'soon'), (4, '@gone:hs', 'G', 'syt_gone', NULL, NULL),
	(5, '@bob:hs', 'B', 'syt_orphan', NULL, NULL), (6, '@ours:hs', 'O', 'syt_ours', NULL, NULL);
INSERT INTO registration_tokens VALUES ('welcome-in', 5, 2, NULL), ('has a space', NULL, 0, NULL)`

func TestOddRowsAreNamedAndTheDryRunFindsTheSame(t *testing.T) {
	s := apptest.Start(t)
	s.AddUser("ours")
	run, notes := prepare(t, s, oddRows)
	run.DryRun = true
	dry, err := run.Run(t.Context())
	s.Must(err)
	if _, err := s.Accounts.Find(t.Context(), "alice"); err == nil || s.Active("syt_good") {
		t.Fatal("the dry run kept something")
	}
	foreseen := notes.String()
	notes.Reset()
	run.DryRun = false
	totals, err := run.Run(t.Context())
	s.Must(err)

	want := importer.Totals{Users: 5, Addresses: 2, Links: 2, Devices: 1, AccessTokens: 1, Invitations: 1, IdleDevices: 1, Notes: 17, UnknownProviders: []string{"saml"}}
	if !reflect.DeepEqual(totals, want) || !reflect.DeepEqual(dry, want) || foreseen != notes.String() {
		t.Errorf("got %+v, and dry %+v, want %+v\n%s", totals, dry, want, notes)
	}
	for _, name := range []string{"@far:", `@nul\x00`, "@md5:", "@17:", "@irc_bob:", "@waiting:", "@gone:", "@ours:", "@bob:", "@zzz:",
		"a@example.org", "no address", `"cas"`, "token 2", "token 3", `"has…"`} {
		if !strings.Contains(foreseen, name) {
			t.Errorf("no note names %s:\n%s", name, foreseen)
		}
	}
	for token, active := range map[string]bool{"syt_good": true, "syt_puppet": false, "syt_timeless": false, "syt_gone": false, "syt_ours": false} {
		if s.Active(token) != active || strings.Contains(foreseen, token) {
			t.Errorf("%s: want active %v, and never in a note", token, active)
		}
	}
	alice, err := s.Store.UserByUpstream(t.Context(), "work", "a1")
	s.Must(err)
	if alice.Localpart != "alice" || !alice.Claimed || alice.DisplayName != "Al\uFFFD" || alice.CreatedAt != 1600000000000 {
		t.Errorf("alice is %+v", alice)
	}
	waiting, err := s.Accounts.Find(t.Context(), "waiting")
	s.Must(err)
	gone, err := s.Accounts.Find(t.Context(), "gone")
	s.Must(err)
	if waiting.LockedAt == 0 || gone.DeactivatedAt == 0 || !gone.Erased {
		t.Errorf("states were lost: %+v, %+v", waiting, gone)
	}
	dump := storagetest.Dump(t, s.Config.Database.URL)
	for _, secret := range []string{pepper, "syt_good", "welcome-in"} {
		if strings.Contains(dump, secret) || strings.Contains(dump, hex.EncodeToString([]byte(secret))) {
			t.Errorf("the database holds %s in the clear", secret)
		}
	}
}

const manyRows = `
INSERT INTO users (name) WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 2150) SELECT '@u' || i || ':hs' FROM n;
INSERT INTO devices (user_id, device_id) SELECT name, 'SAME' FROM users;
INSERT INTO access_tokens (id, user_id, device_id, token) SELECT rowid, name, 'SAME', 'syt_' || rowid FROM users`

func TestAnInterruptedRunKeepsNothingAndARepeatedOneRevivesNothing(t *testing.T) {
	s := apptest.Start(t)
	run, _ := prepare(t, s, manyRows)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	broken := run
	broken.Progress = func(int, int) { interrupt() }
	if _, err := broken.Run(ctx); err == nil {
		t.Fatal("the run went on")
	}
	totals, err := run.Run(t.Context())
	s.Must(err)
	if totals.Users != 2150 || totals.Notes != 0 || s.Introspect("syt_999").String("username") != "u999" {
		t.Fatalf("got %+v", totals)
	}
	s.Bearer("syt_7").Call("/logout", apptest.Object{}).Expect(200)
	totals, err = run.Run(t.Context())
	s.Must(err)
	if totals.Users != 0 || totals.Notes != 2150 || s.Active("syt_7") || !s.Active("syt_8") {
		t.Errorf("the second run changed something: %+v", totals)
	}
}

func TestATableThatCannotBeReadStopsTheRun(t *testing.T) {
	s := apptest.Start(t)
	run, _ := prepare(t, s, "INSERT INTO users (name) VALUES ('@alice:hs'); DROP TABLE refresh_tokens")
	if _, err := run.Run(t.Context()); err == nil || !strings.Contains(err.Error(), "refresh_tokens") {
		t.Errorf("got %v", err)
	}
	if _, err := s.Accounts.Find(t.Context(), "alice"); err == nil {
		t.Error("a part was kept")
	}
}
