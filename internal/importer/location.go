package importer

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Location is where Synapse's database is: one of the two is set.
type Location struct {
	File string
	// Postgres is a URL or a list of libpq's keywords. It may hold a password.
	Postgres string
}

var libpqKeywords = []string{"host", "port", "user", "password", "passfile", "dbname", "sslmode", "sslcert", "sslkey", "sslrootcert", "service", "options"}

// Database finds the database that holds the users.
func (s *Settings) Database() (Location, error) {
	key, block := "database", entries(s.at("database"))
	for _, node := range entries(s.at("databases")) {
		stores := resolve(entries(node)["data_stores"]).Content
		if len(stores) == 0 || slices.ContainsFunc(stores, func(store *yaml.Node) bool { return store.Value == "main" }) {
			key, block = "databases", entries(node)
		}
	}
	args := entries(block["args"])
	switch engine := cmp.Or(textOf(block["name"]), "sqlite3"); {
	case strings.HasPrefix(engine, "psycopg"):
		return Location{Postgres: postgresLocation(args)}, nil
	case engine != "sqlite3":
		return Location{}, fmt.Errorf("%s: the database %q is neither sqlite3 nor psycopg2", s.keys[key].file, engine)
	}
	if path := textOf(s.at("database_path")); path != "" {
		return findFile(path, s.keys["database_path"].file, s.keys["server_name"].file)
	}
	if path := textOf(args["database"]); path != "" {
		return findFile(path, s.keys[key].file, s.keys["server_name"].file)
	}
	return Location{}, errors.New("no database is configured: give each of Synapse's files with --synapse-config, or use --synapse-database")
}

func postgresLocation(args map[string]*yaml.Node) string {
	if dsn := textOf(args["dsn"]); dsn != "" {
		return dsn
	}
	args["dbname"] = cmp.Or(args["dbname"], args["database"])
	pairs, quote := []string{"application_name=keymaker"}, strings.NewReplacer(`\`, `\\`, `'`, `\'`)
	for _, keyword := range libpqKeywords {
		if value := textOf(args[keyword]); value != "" {
			pairs = append(pairs, keyword+"='"+quote.Replace(value)+"'")
		}
	}
	return strings.Join(pairs, " ")
}

// findFile looks for a SQLite file. Synapse takes a relative path from the folder that it was started in, which is
// usually that of its configuration, and may be ours. If those hold different files, only the operator knows.
func findFile(path string, configFiles ...string) (Location, error) {
	candidates := []string{path}
	if !filepath.IsAbs(path) {
		for _, file := range configFiles {
			candidates = append(candidates, filepath.Join(filepath.Dir(file), path))
		}
	}
	var found string
	var first os.FileInfo
	for _, candidate := range candidates {
		info, err := os.Stat(candidate)
		switch {
		case errors.Is(err, os.ErrNotExist):
		case err != nil:
			return Location{}, err
		case first == nil:
			found, first = candidate, info
		case !os.SameFile(first, info):
			return Location{}, fmt.Errorf("both %s and %s could be Synapse's database: name it with --synapse-database", found, candidate)
		}
	}
	if found == "" {
		return Location{}, fmt.Errorf("there is no database at %s: name Synapse's with --synapse-database", strings.Join(slices.Compact(candidates), " or "))
	}
	return Location{File: found}, nil
}
