package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func initialise(t *testing.T, options InitOptions) (*Config, string) {
	t.Helper()
	options.File, options.ServerName = filepath.Join(t.TempDir(), "new", DefaultFile), "example.org"
	steps, err := Init(options)
	if err != nil {
		t.Fatal(err)
	}
	return mustLoad(t, options.File), steps
}

func TestInitWritesFreshPrivateSecrets(t *testing.T) {
	options := InitOptions{Issuer: "https://auth.example.org"}
	first, steps := initialise(t, options)
	second, _ := initialise(t, options)
	distinct := map[string]bool{
		first.Keys.MasterSecret: true, first.Homeserver.Secret: true, second.Keys.MasterSecret: true, second.Homeserver.Secret: true,
	}
	equal(t, "the number of secrets", len(distinct), 4)
	if !strings.Contains(steps, first.Homeserver.Secret) || strings.Contains(steps, first.Keys.MasterSecret) {
		t.Errorf("want the homeserver's secret, and not the master secret, in:\n%s", steps)
	}
	for _, name := range []string{DefaultFile, secretFile} {
		info, err := os.Stat(filepath.Join(filepath.Dir(first.file), name))
		if err != nil {
			t.Fatal(err)
		}
		equal(t, "the mode of "+name, info.Mode().Perm(), 0o600)
	}
}

func TestInitKeepsOddValuesAsValues(t *testing.T) {
	const database = "/data/a \"b\" \\ ü\n[mail]&.db"
	c, _ := initialise(t, InitOptions{Issuer: "https://auth.example.org", Database: database})
	equal(t, "database", c.Database.URL, database)
}

func TestInitTrustsLoopbackOnlyBehindALocalProxy(t *testing.T) {
	for _, test := range []struct {
		issuer, listen, local string
		proxies               int
	}{
		{"https://auth.example.org", "[::1]:80", "http://[::1]:80/", 2},
		{"https://auth.example.org", "0.0.0.0:80", "http://127.0.0.1:80/", 0},
		{"https://auth.example.org", ":80", "http://127.0.0.1:80/", 0},
		{"http://localhost", "127.0.0.1:80", "http://127.0.0.1:80/", 0},
	} {
		c, _ := initialise(t, InitOptions{Issuer: test.issuer, Listen: test.listen})
		equal(t, "the number of proxies for "+test.listen, len(c.Server.TrustedProxies), test.proxies)
		equal(t, "the local URL", c.LocalURL(), test.local)
	}
}
