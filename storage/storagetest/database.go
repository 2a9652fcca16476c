// Package storagetest gives tests a fresh real database, and a way to make it fail.
//
// The database is SQLite, or PostgreSQL when KEYMAKER_TEST_POSTGRES holds the URL of a server to make databases on.
package storagetest

import (
	"context"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"keymaker/storage"
)

// URL returns the location of an empty database that lasts as long as the test.
func URL(t testing.TB) string {
	t.Helper()
	server := os.Getenv("KEYMAKER_TEST_POSTGRES")
	if server == "" {
		return filepath.Join(t.TempDir(), "keymaker.db")
	}
	location, err := url.Parse(server)
	if err != nil {
		t.Fatalf("KEYMAKER_TEST_POSTGRES: %v", err)
	}
	// A schema is as private as a database, and far quicker to make.
	schema := "test_" + strings.ToLower(storage.NewID())
	execute(t, server, "CREATE SCHEMA "+schema)
	t.Cleanup(func() { execute(t, server, "DROP SCHEMA "+schema+" CASCADE") })
	query := location.Query()
	query.Set("search_path", schema)
	location.RawQuery = query.Encode()
	return location.String()
}

// Open returns an empty store that lasts as long as the test.
func Open(t testing.TB) *storage.Store {
	t.Helper()
	store, err := storage.Open(t.Context(), URL(t))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := store.Close(); err != nil {
			t.Error(err)
		}
	})
	return store
}

func execute(t testing.TB, server, statement string) {
	t.Helper()
	ctx := context.Background()
	connection, err := pgx.Connect(ctx, server)
	if err != nil {
		t.Fatalf("connect to the test PostgreSQL: %v", err)
	}
	defer func() { _ = connection.Close(ctx) }()
	if _, err := connection.Exec(ctx, statement); err != nil {
		t.Fatalf("%s: %v", statement, err)
	}
}
