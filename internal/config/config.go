// Package config owns the operator's settings: it loads them from a TOML file
// and the environment, checks them, and writes a first file for "keymaker init".
//
// The structs below are the schema. A field's tags say:
//
//	key:"name"     its TOML key, which also gives its environment variable
//	default:"5m"   its value when unset, written as in the environment
//	secret:"yes"   it may come from <key>_file, and errors never quote it
//	secret:"file"  the same, but it may not stand in the config file
//	path:"yes"     a relative value resolves against the config file's folder
package config

import (
	"net/netip"
	"time"
)

// Config is every setting, with secrets resolved to their values.
type Config struct {
	Server       Server       `key:"server"`
	Database     Database     `key:"database"`
	Keys         Keys         `key:"keys"`
	Homeserver   Homeserver   `key:"homeserver"`
	Gateway      Gateway      `key:"gateway"`
	TLS          TLS          `key:"tls"`
	Metrics      Metrics      `key:"metrics"`
	Log          Log          `key:"log"`
	Tokens       Tokens       `key:"tokens"`
	Login        Login        `key:"login"`
	Registration Registration `key:"registration"`
	Recovery     Recovery     `key:"recovery"`
	RateLimit    RateLimit    `key:"rate_limit"`
	Mail         Mail         `key:"mail"`
	SMS          SMS          `key:"sms"`
	Captcha      Captcha      `key:"captcha"`
	LDAP         LDAP         `key:"ldap"`
	OAuth        OAuth        `key:"oauth"`
	Branding     Branding     `key:"branding"`
	Clients      []Client     `key:"clients"`
	Terms        []Policy     `key:"terms"`
	Providers    []Provider   `key:"providers"`

	file    string            // empty when no file was read
	origins map[string]string // where each key was set: a line or a variable
}

// Server is Keymaker's public address and its main listener.
type Server struct {
	Issuer         string         `key:"issuer"`
	Listen         string         `key:"listen" default:"127.0.0.1:8080"`
	TrustedProxies []netip.Prefix `key:"trusted_proxies"`
}

// Database names a SQLite file or a PostgreSQL server.
type Database struct {
	URL string `key:"url" default:"keymaker.db" secret:"yes" path:"yes"`
}

// Keys holds the secret from which every other key is derived.
type Keys struct {
	MasterSecret string `key:"master_secret" secret:"file"`
}

// Homeserver is the Matrix server that delegates to Keymaker.
type Homeserver struct {
	Name      string `key:"name"`
	URL       string `key:"url"`
	PublicURL string `key:"public_url"`
	Secret    string `key:"secret" secret:"yes"`
}

// Gateway is the optional listener in front of the homeserver.
type Gateway struct {
	Listen string `key:"listen"`
}

// Tokens sets how long tokens live. A RefreshIdleLimit of zero means no limit.
type Tokens struct {
	AccessLifetime   time.Duration `key:"access_lifetime" default:"5m"`
	RefreshGrace     time.Duration `key:"refresh_grace" default:"30s"`
	RefreshIdleLimit time.Duration `key:"refresh_idle_limit"`
}

// Login lists the ways to sign in. A nil ReauthFlows means the same as Flows.
type Login struct {
	Flows               [][]string    `key:"flows" default:"[['m.login.password']]"`
	ReauthFlows         [][]string    `key:"reauth_flows"`
	RequireSecondFactor string        `key:"require_second_factor" default:"nobody"`
	BrowserLifetime     time.Duration `key:"browser_lifetime" default:"30d"`
}

// Registration lets people create their own accounts.
type Registration struct {
	Enabled bool       `key:"enabled"`
	Flows   [][]string `key:"flows" default:"[['m.login.dummy']]"`
}

// Recovery is the password reset by mail. A nil Enabled leaves it to the flows.
type Recovery struct {
	Enabled *bool `key:"enabled"`
}

// RateLimit switches the limits per account and per address.
type RateLimit struct {
	Enabled bool `key:"enabled" default:"true"`
}

// Mail is the SMTP server that sends codes and links.
type Mail struct {
	SMTPURL        string `key:"smtp_url" secret:"yes"`
	From           string `key:"from"`
	AllowPlaintext bool   `key:"allow_plaintext"`
	CAFile         string `key:"ca_file" path:"yes"`
}

// SMS lists the ways to verify a phone number.
type SMS struct {
	WebhookURL      string   `key:"webhook_url"`
	WebhookSecret   string   `key:"webhook_secret" secret:"yes"`
	IdentityServers []string `key:"identity_servers"`
}

// Captcha is a service that speaks the siteverify protocol.
type Captcha struct {
	Provider  string `key:"provider" default:"recaptcha"`
	SiteKey   string `key:"site_key"`
	Secret    string `key:"secret" secret:"yes"`
	VerifyURL string `key:"verify_url"`
}

// OAuth holds the rules for clients that register themselves.
type OAuth struct {
	AllowLocalhostClients bool `key:"allow_localhost_clients"`
}

// Branding is how pages and mail look. An empty Name means the homeserver's.
type Branding struct {
	Name       string `key:"name"`
	Logo       string `key:"logo" path:"yes"`
	Accent     string `key:"accent"`
	Language   string `key:"language" default:"en"`
	PrivacyURL string `key:"privacy_url"`
	TermsURL   string `key:"terms_url"`
	ImprintURL string `key:"imprint_url"`
	HelpURL    string `key:"help_url"`
	Templates  string `key:"templates" path:"yes"`
}

// Client is a static OAuth client. An empty AuthMethod means "none" without a
// secret, and either of the secret methods with one.
type Client struct {
	ID                     string   `key:"id"`
	Name                   string   `key:"name"`
	URI                    string   `key:"uri"`
	Secret                 string   `key:"secret" secret:"yes"`
	AuthMethod             string   `key:"auth_method"`
	RedirectURIs           []string `key:"redirect_uris"`
	PostLogoutRedirectURIs []string `key:"post_logout_redirect_uris"`
	GrantTypes             []string `key:"grant_types" default:"authorization_code,refresh_token"`
	Scopes                 []string `key:"scopes"`
	IDTokenAlg             string   `key:"id_token_alg" default:"RS256"`
}

// Policy is a document that users accept in the m.login.terms stage.
type Policy struct {
	ID      string `key:"id"`
	Name    string `key:"name"`
	Version string `key:"version"`
	URL     string `key:"url"`
}

// Provider is an upstream OpenID Connect provider.
type Provider struct {
	ID             string            `key:"id"`
	Name           string            `key:"name"`
	Brand          string            `key:"brand"`
	Issuer         string            `key:"issuer"`
	ClientID       string            `key:"client_id"`
	ClientSecret   string            `key:"client_secret" secret:"yes"`
	Scopes         []string          `key:"scopes" default:"openid,profile,email"`
	LocalpartClaim string            `key:"localpart_claim" default:"preferred_username"`
	NameClaim      string            `key:"name_claim" default:"name"`
	EmailClaim     string            `key:"email_claim" default:"email"`
	RequiredClaims map[string]string `key:"required_claims"`
}
