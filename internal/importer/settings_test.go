package importer

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
)

func save(t *testing.T, dir string, namesAndTexts ...string) string {
	t.Helper()
	for i := 0; i < len(namesAndTexts); i += 2 {
		if err := os.WriteFile(filepath.Join(dir, namesAndTexts[i]), []byte(namesAndTexts[i+1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

const plain = "server_name: example.org\npassword_config:\n  pepper: 'sält'\ndatabase:\n  name: sqlite3\n  args:\n    database: homeserver.db\n"

func TestSettingsReadTheSameHoweverTheyWereSaved(t *testing.T) {
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\uFEFF" + plain)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for name, files := range map[string][]string{
		"plain":        {"a.yaml", plain},
		"BOM and CRLF": {"a.yaml", "\uFEFF" + strings.ReplaceAll(plain, "\n", "\r\n")},
		"UTF-16":       {"a.yaml", string(wide)},
		"a key twice":  {"a.yaml", "password_config: {pepper: old}\n" + plain},
		"anchors":      {"a.yaml", "x: &n example.org\ny: &p {pepper: sält}\nz: &z {pepper: no, <<: *z}\nserver_name: *n\npassword_config: {<<: [*p, *z]}\ndatabase_path: ./homeserver.db\n"},
		"a folder":     {"a.yaml", "server_name: old\n", "b.yaml", plain, "c.yaml", "# nothing\n", "d.yaml.bak", "server_name: ignored\n"},
		"databases":    {"a.yaml", strings.Replace(plain, "database:\n", "databases:\n state: {name: psycopg2, data_stores: [state]}\n main:\n", 1)},
	} {
		t.Run(name, func(t *testing.T) {
			dir := save(t, t.TempDir(), append(files, "homeserver.db", "")...)
			settings, err := ReadSettings(dir)
			if err != nil {
				t.Fatal(err)
			}
			at, err := settings.Database()
			if err != nil || at.File != filepath.Join(dir, "homeserver.db") || settings.ServerName() != "example.org" || settings.pepper() != "sält" {
				t.Errorf("got %q, %q, %+v, %v", settings.ServerName(), settings.pepper(), at, err)
			}
		})
	}
}

func TestBadSettingsNameTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"a: [":               "a.yaml: yaml: line 1",
		"a: caf\xe9 au lait": "save it as UTF-8",
		"just text":          "no YAML keys",
		"report_stats: no":   "no server_name",
		"server_name: a":     "no database is configured",
		plain:                "there is no database at",
		"server_name: a\ndatabase: {name: mysql}": "neither sqlite3 nor psycopg2",
	} {
		settings, err := ReadSettings(save(t, t.TempDir(), "a.yaml", text))
		if err == nil {
			_, err = settings.Database()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestARelativePathThatCouldMeanTwoFilesIsRefused(t *testing.T) {
	t.Chdir(save(t, t.TempDir(), "homeserver.db", ""))
	settings, err := ReadSettings(save(t, t.TempDir(), "a.yaml", plain, "homeserver.db", ""))
	if err == nil {
		_, err = settings.Database()
	}
	if err == nil || !strings.Contains(err.Error(), "--synapse-database") {
		t.Errorf("got %v", err)
	}
}

func TestOnlySettingsThatAreOnMustGo(t *testing.T) {
	settings, err := ReadSettings(save(t, t.TempDir(), "a.yaml", `{server_name: a, enable_registration: yes, enable_3pid_changes: no,
		password_config: {enabled: only_for_reauth}, cas_config: {enabled: False}, saml2_config: {config_path: x}, oidc_providers: [], session_lifetime: 1d}`))
	if err != nil {
		t.Fatal(err)
	}
	var keys []string
	for _, removal := range settings.Removals() {
		keys = append(keys, strings.Fields(removal)[0])
	}
	if got := strings.Join(keys, " "); got != "password_config.enabled enable_registration saml2_config session_lifetime" {
		t.Errorf("got %s", got)
	}
}
