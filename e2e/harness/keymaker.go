//go:build e2e

package harness

import (
	"cmp"
	"context"
	"crypto/rand"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/pelletier/go-toml/v2"
)

// Options vary a test server. Rate limits are off unless Env turns them on, because every
// test comes from the same address.
type Options struct {
	Env         []string // settings, as KEYMAKER_<SECTION>_<KEY>=value
	TOML        string   // tables to append to the config that init wrote
	Issuer      string   // by default, the listener's own URL
	Homeserver  string   // its URL; NewStack sets it
	SynapseYAML string   // further keys of homeserver.yaml, for NewStack
	Localhost   bool     // puts the issuer on that name, since passkeys need one
	Gateway     bool     // needs a homeserver
}

// Keymaker is a running keymaker binary.
type Keymaker struct {
	*Server
	URL        string // of the listener, without a trailing slash
	ConfigFile string
	ServerName string
	Secret     string // shared with the homeserver
	Endpoints  Endpoints
	Gateway    *Synapse // the homeserver as clients of the gateway see it, or nil

	synapseBlock string
}

// Endpoints is the part of the discovery document that the tests follow.
type Endpoints struct {
	Issuer        string   `json:"issuer"`
	Authorization string   `json:"authorization_endpoint"`
	Token         string   `json:"token_endpoint"`
	Registration  string   `json:"registration_endpoint"`
	Device        string   `json:"device_authorization_endpoint"`
	Account       string   `json:"account_management_uri"`
	Revocation    string   `json:"revocation_endpoint"`
	JWKS          string   `json:"jwks_uri"`
	GrantTypes    []string `json:"grant_types_supported"`
}

var synapseBlock = regexp.MustCompile(`(?m)^matrix_authentication_service:.*\n( +\S.*\n)*`)

// NewKeymaker runs init and serve as an operator would. The database is SQLite, or
// PostgreSQL when KEYMAKER_TEST_POSTGRES holds an admin URL.
func NewKeymaker(t testing.TB, options Options) *Keymaker {
	t.Helper()
	dir, listen := t.TempDir(), "127.0.0.1:"+FreePort(t)
	config := filepath.Join(dir, "keymaker.toml")
	if options.Localhost {
		options.Issuer = "http://" + strings.Replace(listen, "127.0.0.1", "localhost", 1) + "/"
	}

	args := []string{"init", "--config", config, "--server-name", ServerName, "--listen", listen,
		"--issuer", cmp.Or(options.Issuer, "http://"+listen+"/")}
	if options.Homeserver != "" {
		args = append(args, "--homeserver", options.Homeserver)
	}
	var gateway *Synapse
	if options.Gateway {
		var address string
		address, gateway = newGateway(t)
		args = append(args, "--gateway", address)
		options.Env = append(options.Env, "KEYMAKER_HOMESERVER_PUBLIC_URL="+gateway.URL)
	}
	if admin := os.Getenv("KEYMAKER_TEST_POSTGRES"); admin != "" {
		args = append(args, "--database", newDatabase(t, admin))
	}
	initialise := exec.Command(Binary(), args...)
	initialise.Env = Environ()
	printed := Output(t, initialise)
	WriteFile(t, dir, "keymaker.toml", ReadFile(t, config)+"\n"+options.TOML)

	k := Serve(t, config, "http://"+listen, &Server{
		Args: []string{Binary(), "serve", "--config", config},
		Env:  append([]string{"KEYMAKER_RATE_LIMIT_ENABLED=false"}, options.Env...),
	})
	k.Gateway, k.synapseBlock = gateway, synapseBlock.FindString(printed)
	return k
}

// Serve launches a Keymaker whose config exists and which will listen at baseURL.
func Serve(t testing.TB, configFile, baseURL string, server *Server) *Keymaker {
	t.Helper()
	var config struct{ Homeserver struct{ Name, Secret string } }
	Must(t, toml.Unmarshal([]byte(ReadFile(t, configFile)), &config))

	server.Name, server.Health = "keymaker", baseURL+"/health"
	server.Launch(t)
	k := &Keymaker{Server: server, URL: baseURL, ConfigFile: configFile,
		ServerName: config.Homeserver.Name, Secret: config.Homeserver.Secret}
	Get(t, baseURL+"/.well-known/openid-configuration", "").Want(t, 200).Decode(t, &k.Endpoints)
	return k
}

// Run runs a keymaker command against this server's config.
func (k *Keymaker) Run(t testing.TB, stdin string, args ...string) string {
	t.Helper()
	cmd := exec.Command(Binary(), append(args, "--config", k.ConfigFile)...)
	cmd.Env, cmd.Stdin = Environ(k.Env...), strings.NewReader(stdin)
	return Output(t, cmd)
}

// User is an account that a test made.
type User struct{ Name, ID, Password string }

// AddUser makes an account with a fresh name; flags go to "user add".
func (k *Keymaker) AddUser(t testing.TB, flags ...string) User {
	t.Helper()
	user := NewUser()
	user.ID = "@" + user.Name + ":" + k.ServerName
	k.Run(t, user.Password+"\n", append([]string{"user", "add", user.Name, "--password-stdin"}, flags...)...)
	return user
}

// Introspection is what the homeserver learns about a token.
type Introspection struct {
	Active    bool   `json:"active"`
	Scope     string `json:"scope"`
	Username  string `json:"username"`
	DeviceID  string `json:"device_id"`
	ExpiresIn int    `json:"expires_in"`
}

// Introspect asks as Synapse does, but without Synapse's cache.
func (k *Keymaker) Introspect(t testing.TB, token string) (result Introspection) {
	t.Helper()
	request := formRequest(t, k.URL+"/oauth2/introspect", url.Values{"token": {token}, "token_type_hint": {"access_token"}})
	request.Header.Set("X-MAS-Supports-Device-Id", "1")
	Send(t, withBearer(request, k.Secret)).Want(t, 200).Decode(t, &result)
	return result
}

func newDatabase(t testing.TB, adminURL string) string {
	t.Helper()
	ctx, name := context.Background(), uniqueName("e2e")
	admin, err := pgx.Connect(ctx, adminURL)
	Must(t, err)
	t.Cleanup(func() {
		_, _ = admin.Exec(ctx, "DROP DATABASE IF EXISTS "+name+" WITH (FORCE)")
		_ = admin.Close(ctx)
	})
	_, err = admin.Exec(ctx, "CREATE DATABASE "+name)
	Must(t, err)

	database, err := url.Parse(adminURL)
	Must(t, err)
	database.Path = "/" + name
	return database.String()
}

func uniqueName(prefix string) string { return prefix + strings.ToLower(rand.Text()[:10]) }
