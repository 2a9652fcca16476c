//go:build e2e

package harness

import (
	"cmp"
	"crypto/rand"
	"database/sql"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib" // the drivers
	_ "github.com/mattn/go-sqlite3"
)

const ownAuthenticationYAML = `enable_registration: true
enable_registration_without_verification: true
enable_3pid_changes: true
session_lifetime: 1d
password_config: {pepper: "pépper"}
bcrypt_rounds: 6
rc_registration: &fast {per_second: 1000, burst_count: 1000}
rc_login: {address: *fast, account: *fast, failed_attempts: *fast}
`

// Move is a Synapse that still has its own authentication, and a Keymaker with no users.
type Move struct {
	Stack
	dir, original  string
	driver, source string
}

// NewMove starts both, on SQLite or on the PostgreSQL that scripts/with-postgres provides.
func NewMove(t *testing.T, postgres bool) *Move {
	t.Helper()
	port, m := FreePort(t), &Move{dir: t.TempDir()}
	m.original = fmt.Sprintf(homeserverYAML, ServerName, port, m.dir, rand.Text()) + ownAuthenticationYAML
	m.driver, m.source = "sqlite3", filepath.Join(m.dir, "homeserver.db")
	if postgres {
		admin := cmp.Or(os.Getenv("KEYMAKER_TEST_POSTGRES"), os.Getenv("E2E_POSTGRES"))
		if admin == "" {
			t.Fatal("this test needs PostgreSQL: run it with make test-e2e, or under scripts/with-postgres")
		}
		t.Setenv("KEYMAKER_TEST_POSTGRES", admin)
		m.driver, m.source = "pgx", newDatabase(t, admin)
		at, err := url.Parse(m.source)
		Must(t, err)
		password, _ := at.User.Password()
		m.original += fmt.Sprintf("database: {name: psycopg2, args: {host: %s, port: %s, user: %s, password: %q, database: %s, cp_min: 1}}\n",
			at.Hostname(), at.Port(), at.User.Username(), password, at.Path[1:])
	}
	config := WriteFile(t, m.dir, "homeserver.yaml", m.original)
	m.Keymaker = NewKeymaker(t, Options{Homeserver: "http://127.0.0.1:" + port, Gateway: true, Env: []string{"KEYMAKER_REGISTRATION_ENABLED=true"}})
	m.Synapse = RunSynapse(t, "http://127.0.0.1:"+port, "-m", "synapse.app.homeserver", "--config-path", config)
	return m
}

// SQL changes Synapse's database.
func (m *Move) SQL(t testing.TB, statement string) {
	t.Helper()
	db, err := sql.Open(m.driver, m.source)
	Must(t, err)
	defer db.Close()
	_, err = db.Exec(statement)
	Must(t, err)
}

// Import runs the import with Keymaker stopped, and returns what it printed.
func (m *Move) Import(t testing.TB, flags ...string) string {
	t.Helper()
	m.Keymaker.Stop()
	return m.Keymaker.Run(t, "", append([]string{"import", "synapse", "--synapse-config", filepath.Join(m.dir, "homeserver.yaml")}, flags...)...)
}

// Delegate makes the changes that the import printed, and no others, and starts both servers.
func (m *Move) Delegate(t testing.TB, printed string) {
	t.Helper()
	yaml := m.original + synapseBlock.FindString(printed)
	for line := range strings.Lines(printed) {
		if removal, found := strings.CutPrefix(line, "- "); found {
			yaml = regexp.MustCompile(`(?m)^`+strings.Fields(removal)[0]+`:.*\n`).ReplaceAllString(yaml, "")
		}
	}
	WriteFile(t, m.dir, "homeserver.yaml", yaml)
	m.Synapse.Start(t)
	m.Keymaker.Start(t)
}

// Undelegate gives Synapse its first configuration back, and stops Keymaker.
func (m *Move) Undelegate(t testing.TB) {
	t.Helper()
	m.Keymaker.Stop()
	m.Synapse.Stop()
	WriteFile(t, m.dir, "homeserver.yaml", m.original)
	m.Synapse.Start(t)
}
