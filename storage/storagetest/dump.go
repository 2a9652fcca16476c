package storagetest

import (
	"database/sql"
	"strings"
	"testing"

	"keymaker/storage"
)

// Dump returns every value in every table, as raw bytes, for a test to search.
func Dump(t testing.TB, location string) string {
	t.Helper()
	driver, tables := "sqlite3", "SELECT name FROM sqlite_master WHERE type = 'table'"
	if storage.IsPostgres(location) {
		driver, tables = "pgx", "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()"
	}
	db, err := sql.Open(driver, location)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = db.Close() }()
	var all []string
	for _, table := range values(t, db, tables) {
		all = append(all, values(t, db, `SELECT * FROM "`+table+`"`)...)
	}
	return strings.Join(all, "\n")
}

func values(t testing.TB, db *sql.DB, query string) []string {
	t.Helper()
	rows, err := db.QueryContext(t.Context(), query)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = rows.Close() }()
	columns, err := rows.Columns()
	var found []string
	for err == nil && rows.Next() {
		row := make([]any, len(columns))
		for i := range row {
			row[i] = new(sql.NullString)
		}
		err = rows.Scan(row...)
		for _, value := range row {
			found = append(found, value.(*sql.NullString).String)
		}
	}
	if err != nil || rows.Err() != nil {
		t.Fatal(query, err, rows.Err())
	}
	return found
}
