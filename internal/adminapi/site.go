package adminapi

import (
	"net/http"
	"slices"

	"keymaker/internal/login"
	"keymaker/internal/version"
	"keymaker/storage"
)

// passwordComplexity is about where our rule for new passwords lies on zxcvbn's scale of 0 to 4, which the field uses.
const passwordComplexity = 2

type siteConfig struct {
	ServerName            string `json:"server_name"`
	PasswordLogin         bool   `json:"password_login_enabled"`
	PasswordRegistration  bool   `json:"password_registration_enabled"`
	EmailRequired         bool   `json:"password_registration_email_required"`
	PasswordTokenRequired bool   `json:"password_registration_token_required"`
	TokenRequired         bool   `json:"registration_token_required"`
	EmailChange           bool   `json:"email_change_allowed"`
	DisplayNameChange     bool   `json:"displayname_change_allowed"`
	PasswordChange        bool   `json:"password_change_allowed"`
	Recovery              bool   `json:"account_recovery_allowed"`
	Deactivation          bool   `json:"account_deactivation_allowed"`
	Captcha               bool   `json:"captcha_enabled"`
	MinimumComplexity     int    `json:"minimum_password_complexity"`
}

type versionInfo struct {
	Version string `json:"version"`
}

func (h *Handler) siteEndpoints() []endpoint {
	return []endpoint{
		{method: http.MethodGet, path: "/site-config", summary: "Read what the server allows", status: http.StatusOK, result: siteConfig{}, run: h.siteConfig},
		{method: http.MethodGet, path: "/version", summary: "Read the server's version", status: http.StatusOK, result: versionInfo{},
			run: func(*call) (any, error) { return versionInfo{version.String()}, nil }},
	}
}

func (h *Handler) siteConfig(*call) (any, error) {
	policy := h.Policy
	registrationNeeds := func(stageTypes ...string) bool {
		return policy.Offers(login.Register) && !slices.ContainsFunc(policy.Flows(login.Register), func(flow []string) bool {
			return !slices.ContainsFunc(flow, func(stageType string) bool { return slices.Contains(stageTypes, stageType) })
		})
	}
	return siteConfig{
		ServerName:            string(h.Accounts.ServerName),
		PasswordLogin:         policy.Uses(login.SignIn, login.Password),
		PasswordRegistration:  policy.Offers(login.Register),
		EmailRequired:         registrationNeeds(login.EmailIdentity, login.EmailCode, login.EmailURL),
		PasswordTokenRequired: registrationNeeds(login.RegistrationToken),
		TokenRequired:         registrationNeeds(login.RegistrationToken),
		EmailChange:           h.Validations.Supports(storage.Email),
		DisplayNameChange:     true,
		PasswordChange:        policy.UsesPasswords(),
		Recovery:              policy.Offers(login.Recover),
		Deactivation:          true,
		Captcha:               policy.Uses(login.Register, login.Captcha) || policy.Uses(login.SignIn, login.Captcha),
		MinimumComplexity:     passwordComplexity,
	}, nil
}
