package config

import (
	"net/mail"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Validate gives list entries their defaults, and reports every setting that is
// missing or wrong. The stage names in flows are the caller's to check.
func (c *Config) Validate() error {
	c.fillEntryDefaults()
	r := &report{Config: c}
	r.checkServer()
	r.checkOperation()
	r.checkDatabase()
	r.checkMasterSecret()
	r.checkHomeserver()
	r.checkLifetimes()
	r.checkFlows()
	r.checkMail()
	r.checkSMS()
	r.checkCaptcha()
	r.checkLDAP()
	r.checkBranding()
	r.checkClients()
	r.checkTerms()
	r.checkProviders()
	return r.err()
}

func (r *report) checkServer() {
	if r.required("server.issuer", r.Server.Issuer, `Keymaker's public URL, such as "https://auth.example.org/"`) {
		r.issuerURL("server.issuer", r.Server.Issuer)
	}
	r.listenAddress("server.listen", r.Server.Listen)
	if r.Gateway.Listen == "" {
		return
	}
	r.listenAddress("gateway.listen", r.Gateway.Listen)
	if r.Gateway.Listen == r.Server.Listen && !strings.HasSuffix(r.Gateway.Listen, ":0") {
		r.addf("gateway.listen", "is the same as server.listen: give the gateway a port of its own")
	}
	if r.Homeserver.URL == "" {
		r.addf("gateway.listen", "needs a homeserver to stand in front of: set homeserver.url, or remove this key")
	}
}

func (r *report) checkDatabase() {
	value := r.Database.URL
	switch {
	case strings.HasPrefix(value, "postgres://") || strings.HasPrefix(value, "postgresql://"):
		if _, err := url.Parse(value); err != nil {
			r.addf("database.url", "is not a valid URL: %s", percentEncode)
		}
	case !isFilePath(value):
		r.addf("database.url", `must be a plain file path for SQLite, like "keymaker.db", or "postgres://user:password@host/database"`)
	}
}

const percentEncode = "check the port, and percent-encode any / ? # % or space in the password"

func (r *report) checkMasterSecret() {
	if r.Keys.MasterSecret == "" {
		r.addf("keys.master_secret", "is missing: name its file in master_secret_file under [keys], or set %s; for a new database, %s",
			variableName("keys.master_secret"), makeSecret)
		return
	}
	r.longEnough("keys.master_secret", r.Keys.MasterSecret, 32)
}

// serverName is the grammar of the Matrix specification's appendix.
var serverName = regexp.MustCompile(`^(\[[0-9A-Fa-f:.]{2,45}\]|[0-9A-Za-z.-]{1,255})(:\d{1,5})?$`)

func (r *report) checkHomeserver() {
	h := r.Homeserver
	if r.required("homeserver.name", h.Name, `the server_name in homeserver.yaml, such as "example.org"`) && !serverName.MatchString(h.Name) {
		r.addf("homeserver.name", `is not a Matrix server name: write what follows the colon in a user ID, like "example.org"`)
	}
	if h.URL != "" {
		r.baseURL("homeserver.url", h.URL)
	}
	if h.PublicURL != "" {
		r.baseURL("homeserver.public_url", h.PublicURL)
	}
	if r.required("homeserver.secret", h.Secret, "the secret under matrix_authentication_service in homeserver.yaml; "+makeSecret) {
		r.sharedSecret("homeserver.secret", h.Secret)
	}
}

func (r *report) checkLifetimes() {
	r.atLeastASecond("tokens.access_lifetime", r.Tokens.AccessLifetime)
	r.atLeastASecond("login.browser_lifetime", r.Login.BrowserLifetime)
	if r.Tokens.RefreshIdleLimit != 0 {
		r.atLeastASecond("tokens.refresh_idle_limit", r.Tokens.RefreshIdleLimit)
	}
}

func (r *report) checkFlows() {
	r.oneOf("login.require_second_factor", r.Login.RequireSecondFactor, "nobody", "admins", "everyone")
	check := func(key string, flows [][]string, example string) {
		if len(flows) == 0 || slices.ContainsFunc(flows, func(flow []string) bool { return len(flow) == 0 }) {
			r.addf(key, "needs at least one flow, and each flow a stage: write it like [[%q]]", example)
		}
	}
	check("login.flows", r.Login.Flows, "m.login.password")
	if r.Login.ReauthFlows != nil {
		check("login.reauth_flows", r.Login.ReauthFlows, "m.login.password")
	}
	if r.Registration.Enabled {
		check("registration.flows", r.Registration.Flows, "m.login.dummy")
	}
}

func (r *report) checkMail() {
	if r.Mail.SMTPURL == "" {
		if r.Recovery.Enabled != nil && *r.Recovery.Enabled {
			r.addf("recovery.enabled", "needs mail: set mail.smtp_url and mail.from, or remove this key")
		}
		return
	}
	u, err := url.Parse(r.Mail.SMTPURL)
	if err != nil || (u.Scheme != "smtp" && u.Scheme != "smtps") || u.Hostname() == "" ||
		(u.Port() != "" && !isPort(u.Port())) || len(u.Path) > 1 || strings.ContainsAny(r.Mail.SMTPURL, "?#") {
		r.addf("mail.smtp_url", `must be like "smtp://user:password@host:587" or "smtps://host": %s`, percentEncode)
	}
	const sender = `the sender's address, such as "Example <auth@example.org>"`
	if r.required("mail.from", r.Mail.From, sender) {
		if _, err := mail.ParseAddress(r.Mail.From); err != nil {
			r.addf("mail.from", "is not a mail address: set it to %s", sender)
		}
	}
}

func (r *report) checkSMS() {
	r.optionalURL("sms.webhook_url", r.SMS.WebhookURL)
	if r.SMS.WebhookSecret != "" {
		r.required("sms.webhook_url", r.SMS.WebhookURL, "the URL that sends text messages, or remove webhook_secret")
		r.sharedSecret("sms.webhook_secret", r.SMS.WebhookSecret)
	}
	for i, server := range r.SMS.IdentityServers {
		r.baseURL(entryName("sms.identity_servers", i), server)
	}
}

func (r *report) checkCaptcha() {
	c := r.Captcha
	r.oneOf("captcha.provider", c.Provider, "recaptcha", "hcaptcha", "turnstile")
	r.optionalURL("captcha.verify_url", c.VerifyURL)
	if c.SiteKey != "" || c.Secret != "" {
		r.required("captcha.site_key", c.SiteKey, "the public key from the captcha provider")
		r.required("captcha.secret", c.Secret, "the secret key from the captcha provider")
	}
}

const maxBrandName = 100

func (r *report) checkBranding() {
	b := r.Branding
	if utf8.RuneCountInString(b.Name) > maxBrandName || strings.ContainsFunc(b.Name, unicode.IsControl) {
		r.addf("branding.name", "must be one line of at most %d characters", maxBrandName)
	}
	r.optionalURL("branding.privacy_url", b.PrivacyURL)
	r.optionalURL("branding.terms_url", b.TermsURL)
	r.optionalURL("branding.imprint_url", b.ImprintURL)
	r.optionalURL("branding.help_url", b.HelpURL)
}
