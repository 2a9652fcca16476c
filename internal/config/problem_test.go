package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func wantProblem(t *testing.T, file, want string) {
	t.Helper()
	_, err := Load(file)
	if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "canary") {
		t.Errorf("got: %v\nwant, with no secret: %s", err, want)
	}
}

func TestAnAddedFaultNamesItsLineKeyAndFix(t *testing.T) {
	const client, provider = "[[clients]]\nid = 'a'\n", "[[providers]]\nid = 'a'\n"
	for added, want := range map[string]string{
		"[tokens]\nacess_lifetime = '5m'":           ":9: tokens.acess_lifetime: unknown key: did you mean access_lifetime?",
		"server_name = 'x'":                         ":8: homeserver.server_name: unknown key: did you mean name?",
		"smtp_url = 'canary'":                       "move it under [mail]",
		"[ratelimit]":                               ":8: ratelimit: unknown section: did you mean [rate_limit]?",
		"[[client]]":                                "did you mean [[clients]]?",
		"[clients]":                                 ":8: clients: is a list: start each entry with [[clients]]",
		"[[mail]]":                                  ":8: mail: is a section: write [mail]",
		"[server]":                                  "keep one of the two",
		"url =\u00a0'http://x'":                     "no-break space",
		"```":                                       ":8: not valid TOML (invalid character at start of key: U+0060 '`'): remove the Markdown fence",
		"url = http://x":                            ":8: url: not valid TOML",
		"[captcha]\nsecret = canary":                ":9: secret: not valid TOML: write key = \"value\"",
		"[captcha]\nsecret = ['canary']":            ":9: captcha.secret: must be text",
		"[captcha]\nsecret_file = 'canary'":         ":9: captcha.secret_file: cannot read the file (no such file",
		"[captcha]\nsecret = 'canary'":              ":8: captcha.site_key: is missing",
		"[captcha]\nprovider = 'x'":                 `:9: captcha.provider: "x" is not known: write "recaptcha" or`,
		"secret_file = 'keymaker.secret'":           ":7: homeserver.secret: is also set by secret_file",
		"url = 'localhost:8008'":                    ":8: homeserver.url: is not a web address",
		"url = 'http://me:canary@host'":             "no user name",
		"[tokens]\naccess_lifetime = 300":           ":9: tokens.access_lifetime: must be a duration with a unit",
		"[tokens]\naccess_lifetime = '0s'":          ":9: tokens.access_lifetime: is too short",
		"[rate_limit]\nenabled = 'maybe'":           ":9: rate_limit.enabled: must be true or false",
		"[login]\nflows = ['m.login.password']":     ":9: login.flows: must be a list of flows",
		"[login]\nflows = [[]]":                     ":9: login.flows: needs at least one flow, and each flow a stage",
		"[login]\nreauth_flows = []":                ":9: login.reauth_flows: needs at least one flow",
		"[gateway]\nlisten = ':9'":                  ":9: gateway.listen: needs a homeserver",
		"[gateway]\nlisten = '8081'":                "write host:port",
		"[gateway]\nlisten = '127.0.0.1:8080'":      "a port of its own",
		"[database]\nurl = 'mysql://me:canary@db'":  ":9: database.url: must be a plain file path",
		"[database]\nurl = 'host=db pw=canary'":     ":9: database.url: must be a plain file path",
		"[database]\nurl = 'postgres://a:canary%@'": "percent-encode",
		"[mail]\nsmtp_url = 'smtp://a:canary/1@h'":  ":9: mail.smtp_url: must be like",
		"[mail]\nsmtp_url = 'smtp://a:canary@h'":    ":8: mail.from: is missing",
		"[recovery]\nenabled = true":                ":9: recovery.enabled: needs mail",
		"[sms]\nidentity_servers = ['id.org']":      ":9: sms.identity_servers[0]: is not a web address",
		"[[terms]]\nversion = 1.0":                  ":9: terms[0].version: must be text",

		client + client:              `:11: clients[1].id: "a" is also the id of clients[0]`,
		client:                       ":8: clients[0].redirect_uris: is missing",
		client + "secret = 'canary'": ":10: clients[0].secret: is too short",
		client + "auth_method = 'client_secret_post'":     ":8: clients[0].secret: is missing",
		client + "grant_types = ['client_credentials']":   ":10: clients[0].grant_types: client_credentials needs a secret",
		client + "grant_types = ['password']":             `"password" is not known`,
		client + "grant_types = []":                       ":10: clients[0].grant_types: is empty",
		client + "scopes = ['urn:synapse:admin:*']":       `write "urn:mas:admin"`,
		client + "redirect_uris = ['JavaScript:x()']":     "may not use the javascript: scheme",
		client + "redirect_uris = ['http://example.org']": ":10: clients[0].redirect_uris[0]: must start with https://",
		provider + "issuer = 'http://example.org'":        ":10: providers[0].issuer: must start with https://",
		provider + "scopes = ['email']":                   `:10: providers[0].scopes: lacks "openid"`,
		provider + "[providers.required_claims]\na = []":  ":10: providers[0].required_claims: must be a table",
	} {
		wantProblem(t, install(t, minimal+added), want)
	}
}

func TestAChangedLineNamesItsKeyAndFix(t *testing.T) {
	for _, test := range []struct{ old, replacement, want string }{
		{"[server]\n", "", ":1: issuer: stands outside any section: move it under [server]"},
		{"https://auth.example.org", "http://auth.example.org", ":2: server.issuer: must start with https://"},
		{"https://auth.example.org", "http://localhost.example.org", ":2: server.issuer: must start with https://"},
		{"https://auth.example.org", "https://auth.example.org/?", ":2: server.issuer: may have a path, but no"},
		{"[keys]", "trusted_proxies = ['proxy']\n[keys]", `:3: server.trusted_proxies: "proxy" is not an IP address`},
		{`master_secret_file = "keymaker.secret"`, "", ":3: keys.master_secret: is missing"},
		{`master_secret_file = "keymaker.secret"`, `master_secret = "` + masterSecret + `"`, ":4: keys.master_secret: may not stand in the config file"},
		{`"example.org"`, `"https://example.org"`, ":6: homeserver.name: is not a Matrix server name"},
		{sharedSecret, "", ":7: homeserver.secret: is missing"},
		{sharedSecret, "canary", ":7: homeserver.secret: is too short: it needs 16"},
		{sharedSecret, sharedSecret + `\nx`, ":7: homeserver.secret: holds a line break"},
	} {
		wantProblem(t, install(t, strings.Replace(minimal, test.old, test.replacement, 1)), test.want)
	}
}

func TestAWrongVariableIsNamed(t *testing.T) {
	for pair, want := range map[string]string{
		"SERVER_ISUER=x":            "KEYMAKER_SERVER_ISUER: unknown variable: did you mean KEYMAKER_SERVER_ISSUER?",
		"MASTER_SECRET=canary":      "did you mean KEYMAKER_KEYS_MASTER_SECRET?",
		"PORT=8080":                 "KEYMAKER_PORT: unknown variable",
		"CLIENTS_3_ID=x":            "count from 0",
		"CLIENTS_0_NAME=x":          "KEYMAKER_CLIENTS_0_*: clients[0].id: is missing",
		"KEYS_MASTER_SECRET=canary": "KEYMAKER_KEYS_MASTER_SECRET: keys.master_secret: is too short: it needs 32",
		"LOGIN_FLOWS=[[oops":        "KEYMAKER_LOGIN_FLOWS: login.flows: must be a list of flows",
		"DATABASE_URL_FILE=canary":  "KEYMAKER_DATABASE_URL_FILE: database.url_file: cannot read",
	} {
		name, value, _ := strings.Cut(pair, "=")
		t.Run(name, func(t *testing.T) {
			t.Setenv("KEYMAKER_"+name, value)
			wantProblem(t, install(t, minimal), want)
		})
	}
}

func TestTheMasterSecretFileMustBePrivateAndLong(t *testing.T) {
	file := install(t, minimal)
	path := filepath.Join(filepath.Dir(file), secretFile)
	for text, want := range map[string]string{
		"\n": "is empty", "canary\n": ":4: keys.master_secret: is too short", strings.Repeat("x", maxTextSize+1): "larger than 1 MiB",
	} {
		write(t, path, text)
		wantProblem(t, file, want)
	}
	write(t, path, masterSecret)
	if err := os.Chmod(path, 0o644); err != nil {
		t.Fatal(err)
	}
	wantProblem(t, file, "run chmod 600 "+path)
	if err := os.Chmod(path, 0o440); err != nil {
		t.Fatal(err)
	}
	mustLoad(t, file)
}
