package main

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"keymaker/internal/secret"
)

// installation is a Keymaker with default settings, in a folder of its own. The bare handler stands in for its homeserver.
type installation struct {
	*server
	target
	folder, gatewayURL string
}

const configText = `[server]
issuer = "http://%[1]s/"
listen = %[1]q
trusted_proxies = ["127.0.0.1"]
[database]
url = %[2]q
[keys]
master_secret_file = "secret"
[homeserver]
name = "example.org"
url = %[3]q
secret = %[4]q
[gateway]
listen = %[5]q
`

func (b *bench) install(ctx context.Context, database string, grants int) (_ *installation, err error) {
	k := &installation{}
	k.secret = secret.New()
	address, addressErr := freeAddress()
	gateway, gatewayErr := freeAddress()
	k.folder, err = os.MkdirTemp("", "keymaker-bench")
	if err := errors.Join(addressErr, gatewayErr, err); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			k.remove()
		}
	}()
	location := "keymaker.db"
	if database == "postgres" {
		if location, k.databasePID, err = newPostgresDatabase(ctx); err != nil {
			return nil, err
		}
	}
	file := filepath.Join(k.folder, "keymaker.toml")
	if err := errors.Join(
		os.WriteFile(filepath.Join(k.folder, "secret"), []byte(secret.New()+secret.New()), 0o600),
		os.WriteFile(file, fmt.Appendf(nil, configText, address, location, b.bare.url, k.secret, gateway), 0o600),
	); err != nil {
		return nil, err
	}
	if err := seed(ctx, file, grants, &k.target); err != nil {
		return nil, err
	}
	if database == "postgres" {
		// As autovacuum and the checkpointer would have done long ago for a database of this size.
		if err := execute(ctx, location, "VACUUM ANALYZE", "CHECKPOINT"); err != nil {
			return nil, err
		}
	}
	if k.server, err = start(ctx, address, "/health", b.binary, "serve", "--config", file); err != nil {
		return nil, err
	}
	k.target.pid, k.gatewayURL = k.server.pid(), "http://"+gateway
	k.introspectURL, k.tokenURL = k.url+"/oauth2/introspect", k.url+"/oauth2/token"
	return k, nil
}

func (k *installation) remove() {
	if k.server != nil {
		k.stop()
	}
	_ = os.RemoveAll(k.folder)
}

func (b *bench) measureKeymaker(ctx context.Context, database string, grants int) error {
	k, err := b.install(ctx, database, grants)
	if err != nil {
		return err
	}
	defer k.remove()
	k.name = map[string]string{"sqlite": "SQLite", "postgres": "PostgreSQL"}[database] + ", " + strings.Replace(strconv.Itoa(grants/1000)+"k", "000k", "M", 1) + " grants"
	return b.measure(ctx, &k.target)
}

// newPostgresDatabase makes a database on the throw-away cluster, makes that durable, and finds its process.
func newPostgresDatabase(ctx context.Context) (location string, pid int, err error) {
	cluster := os.Getenv("KEYMAKER_TEST_POSTGRES")
	parsed, err := url.Parse(cluster)
	if cluster == "" || err != nil {
		return "", 0, errors.New("run this under scripts/with-postgres, or leave postgres out of -only")
	}
	parsed.Path = "/bench_" + strings.ToLower(secret.New())
	if err := execute(ctx, cluster, "CREATE DATABASE "+parsed.Path[1:], "ALTER SYSTEM SET fsync = on",
		"ALTER SYSTEM SET synchronous_commit = on", "ALTER SYSTEM SET full_page_writes = on", "SELECT pg_reload_conf()"); err != nil {
		return "", 0, err
	}
	connection, err := pgx.Connect(ctx, cluster)
	if err != nil {
		return "", 0, err
	}
	defer connection.Close(ctx)
	err = connection.QueryRow(ctx, `SELECT split_part(pg_read_file('postmaster.pid'), E'\n', 1)::int`).Scan(&pid)
	return parsed.String(), pid, err
}

func execute(ctx context.Context, location string, statements ...string) error {
	connection, err := pgx.Connect(ctx, location)
	if err != nil {
		return err
	}
	defer connection.Close(ctx)
	for _, statement := range statements {
		if _, err := connection.Exec(ctx, statement); err != nil {
			return err
		}
	}
	return nil
}
