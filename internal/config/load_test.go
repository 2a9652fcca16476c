package config

import (
	"encoding/binary"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf16"
)

const (
	masterSecret = "canary-master-0123456789abcdefghij"
	sharedSecret = "canary-shared-0123456789"
)

// minimal is seven lines long, and ends inside [homeserver].
const minimal = `[server]
issuer = "https://auth.example.org"
[keys]
master_secret_file = "keymaker.secret"
[homeserver]
name = "example.org"
secret = "` + sharedSecret + `"
`

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

// install writes a config file and a master secret into a new folder.
func install(t *testing.T, text string) (file string) {
	t.Helper()
	folder := t.TempDir()
	write(t, filepath.Join(folder, secretFile), masterSecret+"\n")
	write(t, filepath.Join(folder, DefaultFile), text)
	return filepath.Join(folder, DefaultFile)
}

func mustLoad(t *testing.T, file string) *Config {
	t.Helper()
	c, err := Load(file)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestFilesReadTheSameHoweverTheyWereSaved(t *testing.T) {
	for name, save := range map[string]func(string) string{
		"plain":            func(s string) string { return s },
		"no final newline": strings.TrimSpace,
		"BOM and CRLF":     func(s string) string { return "\uFEFF" + strings.ReplaceAll(s, "\n", "\r\n") },
		"CR":               func(s string) string { return strings.ReplaceAll(s, "\n", "\r") },
		"trailing blanks":  func(s string) string { return strings.ReplaceAll(s, "\n", " \t\n\n") },
		"UTF-16": func(s string) string {
			data, _ := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\uFEFF"+s)))
			return string(data)
		},
	} {
		t.Run(name, func(t *testing.T) {
			file := install(t, save(minimal))
			write(t, filepath.Join(filepath.Dir(file), secretFile), save(masterSecret+"\n"))
			c := mustLoad(t, file)
			equal(t, "issuer", c.Server.Issuer, "https://auth.example.org")
			equal(t, "master secret", c.Keys.MasterSecret, masterSecret)
			equal(t, "homeserver secret", c.Homeserver.Secret, sharedSecret)
			equal(t, "database", c.Database.URL, filepath.Join(filepath.Dir(file), "keymaker.db"))
		})
	}
}

func TestDurations(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"0": 0, "1s": time.Second, " 5 M ": 5 * time.Minute, "90d": 90 * 24 * time.Hour, "1.5d": 36 * time.Hour, "1d12h": 36 * time.Hour,
	} {
		if got, err := toDuration(text); err != nil || got != want {
			t.Errorf("%q gives %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "300", "-5m", "1d5", "1d-1h", "soon", "5min", "99999999999d"} {
		if got, err := toDuration(text); err == nil {
			t.Errorf("%q gives %v, want an error", text, got)
		}
	}
}

func TestTheEnvironmentOverridesTheFile(t *testing.T) {
	file := install(t, minimal+"[[clients]]\nid = 'one'\nsecret_file = 'missing'\ngrant_types = ['client_credentials']\n")
	write(t, filepath.Join(filepath.Dir(file), "url"), "postgres://me:pw@db/keymaker\n")
	for name, value := range map[string]string{
		"CONFIG": file, "SERVER_LISTEN": "", "SERVER_TRUSTED_PROXIES": "10.1.2.3/8, ::1", "DATABASE_URL_FILE": "url",
		"RATE_LIMIT_ENABLED": "False", "TOKENS_REFRESH_GRACE": "0", "LOGIN_FLOWS": `[["a", "b"], ["c"]]`,
		"CLIENTS_0_SECRET": sharedSecret, "CLIENTS_1_ID": "two", "CLIENTS_1_REDIRECT_URIS": "http://[::1]/cb",

		"TEST_POSTGRES": "x", "SERVICE_HOST": "10.0.0.1", "SERVICE_PORT_HTTP": "80", "PORT": "tcp://10.0.0.1:80",
		"PORT_80_TCP_ADDR": "10.0.0.1", "GATEWAY_SERVICE_PORT": "80", "GATEWAY_PORT": "tcp://10.0.0.2:80",
	} {
		t.Setenv("KEYMAKER_"+name, value)
	}
	c := mustLoad(t, "")
	equal(t, "listen", c.Server.Listen, "127.0.0.1:8080")
	equal(t, "proxies", c.Server.TrustedProxies, []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("::1/128")})
	equal(t, "database", c.Database.URL, "postgres://me:pw@db/keymaker")
	equal(t, "rate limit", c.RateLimit.Enabled, false)
	equal(t, "grace", c.Tokens.RefreshGrace, 0)
	equal(t, "flows", c.Login.Flows, [][]string{{"a", "b"}, {"c"}})
	equal(t, "clients", c.Clients, []Client{
		{ID: "one", Secret: sharedSecret, GrantTypes: []string{"client_credentials"}, IDTokenAlg: "RS256"},
		{ID: "two", RedirectURIs: []string{"http://[::1]/cb"}, GrantTypes: []string{"authorization_code", "refresh_token"}, IDTokenAlg: "RS256"},
	})
}

func TestTheEnvironmentAloneWillDoUnlessAFileIsNamed(t *testing.T) {
	t.Chdir(t.TempDir())
	if _, err := Load(""); err == nil || !strings.Contains(err.Error(), "keymaker init") {
		t.Errorf("with nothing set: %v", err)
	}
	t.Setenv("KEYMAKER_SERVER_ISSUER", "http://localhost:8080/auth")
	t.Setenv("KEYMAKER_KEYS_MASTER_SECRET", masterSecret)
	t.Setenv("KEYMAKER_HOMESERVER_NAME", "localhost:8448")
	t.Setenv("KEYMAKER_HOMESERVER_SECRET", sharedSecret)
	equal(t, "issuer", mustLoad(t, "").Server.Issuer, "http://localhost:8080/auth")
	if _, err := Load(DefaultFile); err == nil {
		t.Error("a named file that is missing went unnoticed")
	}
}

func TestProblemPointsAtTheKeyOrItsTable(t *testing.T) {
	file := install(t, "terms = [\n{id = 'a', name = 'A', version = '1', url = 'https://a.org'},\n]\n"+minimal+"[login]\n\nflows = [['x']]\n")
	t.Setenv("KEYMAKER_SERVER_LISTEN", ":1")
	c := mustLoad(t, file)
	for key, origin := range map[string]string{
		"terms[0].url": file + ":2", "login.flows": file + ":13", "login.reauth_flows": file + ":11",
		"registration.flows": file, "server.listen": "KEYMAKER_SERVER_LISTEN",
	} {
		equal(t, "problem", c.Problem(key, "fix it").Error(), origin+": "+key+": fix it")
	}
}
