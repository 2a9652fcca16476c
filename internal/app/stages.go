package app

import (
	"slices"

	"keymaker/internal/httpx"
	"keymaker/internal/login"
	"keymaker/internal/login/address"
	"keymaker/internal/login/captcha"
	"keymaker/internal/login/dummy"
	"keymaker/internal/login/factor"
	"keymaker/internal/login/invitation"
	"keymaker/internal/login/password"
	"keymaker/internal/login/rescue"
	"keymaker/internal/login/terms"
	"keymaker/internal/login/token"
	"keymaker/internal/login/upstream"
	"keymaker/storage"
)

func (a *App) buildEngine() error {
	if err := a.buildFactors(); err != nil {
		return err
	}
	if err := a.buildDirectory(); err != nil {
		return err
	}
	a.Rescue = rescue.Stage{Validations: a.Validations}
	a.Invitations = invitation.Stage{Store: a.Store, Master: a.master, Now: a.now}
	a.Engine = &login.Engine{
		Store: a.Store, Master: a.master, Accounts: a.Accounts, Limiter: a.limiter, Policy: a.stages(),
		FactorRequired: a.Factors.Required, Now: a.now,
	}
	if err := a.allowFlows(a.Engine.Policy); err != nil {
		return err
	}
	return a.allowPasskeys(a.Engine.Policy)
}

// stages makes every stage known, each with the setting that it needs.
func (a *App) stages() *login.Policy {
	cfg, policy := a.config, login.NewPolicy()
	policy.Add(password.Stage{Accounts: a.Accounts, Limiter: a.limiter, Directory: a.directory, Adopt: cfg.LDAP.AdoptExisting})
	policy.Add(token.Stage{Grants: a.Grants}, dummy.Stage{}, a.Invitations, a.Rescue)
	policy.Add(factor.TOTP{Service: a.Factors}, factor.Passkey{Service: a.Factors}, factor.Recovery{Service: a.Factors}, factor.Enrol{Service: a.Factors})
	policy.AddIf(a.Validations.Supports(storage.Email), "mail.smtp_url", address.EmailStages(a.Validations)...)
	policy.AddIf(a.Validations.Supports(storage.Phone), "sms.webhook_url or sms.identity_servers", address.PhoneStage(a.Validations))
	policy.AddIf(cfg.Captcha.Secret != "", "captcha.site_key and captcha.secret", captcha.Stage{
		Site:   login.CaptchaSite{Provider: cfg.Captcha.Provider, SiteKey: cfg.Captcha.SiteKey},
		Secret: cfg.Captcha.Secret, VerifyURL: cfg.Captcha.VerifyURL, HTTP: httpx.NewClient(), Limiter: a.limiter,
	})
	documents := terms.Stage{Store: a.Store, Now: a.now}
	for _, document := range cfg.Terms {
		documents.Policies = append(documents.Policies, login.Document(document))
	}
	policy.AddIf(len(cfg.Terms) > 0, "a [[terms]] block", documents)
	a.upstream = upstream.Stage{Name: login.SSO, Providers: a.providers(), Accounts: a.Accounts, Limiter: a.limiter, Now: a.now, Log: a.log}
	oauth2 := a.upstream
	oauth2.Name = login.OAuth2
	policy.AddIf(len(cfg.Providers) > 0, "a [[providers]] block", a.upstream, oauth2)
	return policy
}

func (a *App) providers() []*upstream.Provider {
	var providers []*upstream.Provider
	for _, entry := range a.config.Providers {
		providers = append(providers, &upstream.Provider{
			Provider: login.Provider{ID: entry.ID, Name: entry.Name, Brand: entry.Brand},
			Issuer:   entry.Issuer, ClientID: entry.ClientID, ClientSecret: entry.ClientSecret, Scopes: entry.Scopes,
			LocalpartClaim: entry.LocalpartClaim, NameClaim: entry.NameClaim, EmailClaim: entry.EmailClaim, RequiredClaims: entry.RequiredClaims,
			RedirectURL: a.site.URL(upstream.CallbackPath + entry.ID), HTTP: httpx.NewClient(),
		})
	}
	return providers
}

// signInProviders lists the providers that clients may offer.
func (a *App) signInProviders() []login.Provider {
	var offered []login.Provider
	if a.Engine.Policy.Uses(login.SignIn, login.SSO, login.OAuth2) {
		for _, provider := range a.upstream.Providers {
			offered = append(offered, provider.Provider)
		}
	}
	return offered
}

func (a *App) allowFlows(policy *login.Policy) error {
	cfg := a.config
	if err := policy.Allow(login.SignIn, cfg.Login.Flows); err != nil {
		return cfg.Problem("login.flows", err.Error())
	}
	reauthentication := cfg.Login.ReauthFlows
	if reauthentication == nil {
		reauthentication = cfg.Login.Flows
	}
	if err := policy.Allow(login.Reauthenticate, reauthentication); err != nil {
		return cfg.Problem("login.reauth_flows", err.Error())
	}
	if len(cfg.Providers) > 0 && !policy.Uses(login.SignIn, login.SSO, login.OAuth2) && !policy.Uses(login.Reauthenticate, login.SSO, login.OAuth2) {
		return cfg.Problem("login.flows", `no flow uses the [[providers]]; add ["m.login.sso"]`)
	}
	if cfg.Registration.Enabled {
		if err := policy.Allow(login.Register, cfg.Registration.Flows); err != nil {
			return cfg.Problem("registration.flows", err.Error())
		}
	}
	flows := a.recoveryFlows(policy)
	if len(flows) > 0 {
		return policy.Allow(login.Recover, flows)
	}
	if cfg.Recovery.Enabled != nil && *cfg.Recovery.Enabled {
		return cfg.Problem("recovery.enabled", "recovery needs mail.smtp_url or an SMS service, and a flow with m.login.password")
	}
	return nil
}

// recoveryFlows lets each kind of address reset a password. Unless the operator insists, a kind that some sign-in
// pairs with the password may not: it would then be both factors.
func (a *App) recoveryFlows(policy *login.Policy) [][]string {
	wish := a.config.Recovery.Enabled
	if !policy.UsesPasswords() || (wish != nil && !*wish) {
		return nil
	}
	var flows [][]string
	for _, way := range []struct {
		medium storage.Medium
		stages []string
	}{
		{storage.Email, []string{login.EmailIdentity, login.EmailCode, login.EmailURL}},
		{storage.Phone, []string{login.MSISDN}},
	} {
		paired := slices.ContainsFunc(policy.Flows(login.SignIn), func(flow []string) bool {
			return slices.Contains(flow, login.Password) && slices.ContainsFunc(way.stages, func(stage string) bool { return slices.Contains(flow, stage) })
		})
		if a.Validations.Supports(way.medium) && (wish != nil || !paired) {
			flows = append(flows, way.stages[:1])
		}
	}
	return flows
}
