package app

import (
	"net/netip"
	"net/url"
	"slices"

	"github.com/go-webauthn/webauthn/webauthn"

	"keymaker/internal/login"
	"keymaker/internal/login/factor"
	"keymaker/storage"
)

func (a *App) buildFactors() error {
	of := a.config.Login.RequireSecondFactor
	a.Factors = &factor.Service{
		Store: a.Store, Master: a.master, Accounts: a.Accounts, Now: a.now,
		Required: func(user storage.Standing) bool { return of == "everyone" || (of == "admins" && user.Admin) },
	}
	origin, err := url.Parse(a.site.Origin)
	if err != nil {
		return err
	}
	if _, err := netip.ParseAddr(origin.Hostname()); err == nil {
		return nil
	}
	a.Factors.WebAuthn, err = webauthn.New(&webauthn.Config{RPID: origin.Hostname(), RPDisplayName: a.config.Homeserver.Name, RPOrigins: []string{a.site.Origin}})
	if err != nil {
		a.log.Warn("passkeys are off, because browsers would bind none to this issuer", "error", err)
	}
	return nil
}

// allowPasskeys lets a passkey alone do wherever a password alone does, since it is the stronger of the two.
func (a *App) allowPasskeys(policy *login.Policy) error {
	for _, purpose := range []login.Purpose{login.SignIn, login.Reauthenticate} {
		switch listed := policy.Uses(purpose, login.Passkey); {
		case listed && a.Factors.WebAuthn == nil:
			return a.config.Problem("server.issuer", "a flow has "+login.Passkey+", which needs an issuer with a host name, not an IP address")
		case !listed && a.Factors.WebAuthn != nil &&
			slices.ContainsFunc(policy.Flows(purpose), func(flow []string) bool { return slices.Equal(flow, []string{login.Password}) }):
			policy.AllowOnPages(purpose, []string{login.Passkey})
		}
	}
	return nil
}
