//go:build e2e

package harness

import (
	"os"
	"testing"
)

// UndelegatedSynapse starts a Synapse that does its own authentication.
func UndelegatedSynapse(t testing.TB) *Synapse {
	t.Helper()
	return NewSynapse(t, FreePort(t), "")
}

// EmptyPostgres returns the URL of a new database.
func EmptyPostgres(t testing.TB) string {
	t.Helper()
	admin := os.Getenv("E2E_POSTGRES")
	if admin == "" {
		t.Fatal("this test needs PostgreSQL: run it through make test-e2e")
	}
	return newDatabase(t, admin)
}
