package authz

import (
	"net/http"

	"github.com/ory/fosite"

	"keymaker/internal/clients"
	"keymaker/internal/httpx"
	"keymaker/scopes"
	"keymaker/templates"
)

// metadata is the discovery document of OpenID Connect and of RFC 8414. It lists only what works.
type metadata struct {
	Issuer                string                    `json:"issuer"`
	Authorization         string                    `json:"authorization_endpoint"`
	Token                 string                    `json:"token_endpoint"`
	Device                string                    `json:"device_authorization_endpoint"`
	Registration          string                    `json:"registration_endpoint"`
	Revocation            string                    `json:"revocation_endpoint"`
	Introspection         string                    `json:"introspection_endpoint"`
	Userinfo              string                    `json:"userinfo_endpoint"`
	EndSession            string                    `json:"end_session_endpoint"`
	Keys                  string                    `json:"jwks_uri"`
	AccountManagement     string                    `json:"account_management_uri"`
	AccountActions        []string                  `json:"account_management_actions_supported"`
	Scopes                []string                  `json:"scopes_supported"`
	ResponseTypes         []string                  `json:"response_types_supported"`
	ResponseModes         []fosite.ResponseModeType `json:"response_modes_supported"`
	GrantTypes            []string                  `json:"grant_types_supported"`
	ChallengeMethods      []string                  `json:"code_challenge_methods_supported"`
	TokenAuthMethods      []string                  `json:"token_endpoint_auth_methods_supported"`
	RevocationAuthMethods []string                  `json:"revocation_endpoint_auth_methods_supported"`
	IntrospectionMethods  []string                  `json:"introspection_endpoint_auth_methods_supported"`
	SubjectTypes          []string                  `json:"subject_types_supported"`
	IDTokenAlgorithms     []string                  `json:"id_token_signing_alg_values_supported"`
	Claims                []string                  `json:"claims_supported"`
	Languages             []string                  `json:"ui_locales_supported"`
	PromptValues          []string                  `json:"prompt_values_supported"`
	IssParameter          bool                      `json:"authorization_response_iss_parameter_supported"`
	RequestURIParameter   bool                      `json:"request_uri_parameter_supported"`
}

// accountActions are the specification's six, and the older names that released clients look for.
var accountActions = []string{
	"org.matrix.profile", "org.matrix.devices_list", "org.matrix.device_view", "org.matrix.device_delete",
	"org.matrix.account_deactivate", "org.matrix.cross_signing_reset",
	"org.matrix.sessions_list", "org.matrix.session_view", "org.matrix.session_end",
}

func (s *Server) discovery(w http.ResponseWriter, _ *http.Request) {
	authMethods := []string{clients.AuthNone, clients.AuthBasic, clients.AuthPost}
	httpx.JSON(w, http.StatusOK, metadata{
		Issuer:                s.Site.Issuer,
		Authorization:         s.Site.URL(authorizePath),
		Token:                 s.Site.URL(tokenPath),
		Device:                s.Site.URL(devicePath),
		Registration:          s.Site.URL(registrationPath),
		Revocation:            s.Site.URL(revokePath),
		Introspection:         s.Site.URL(introspectPath),
		Userinfo:              s.Site.URL(userinfoPath),
		EndSession:            s.Site.URL(endSessionPath),
		Keys:                  s.Site.URL(keysPath),
		AccountManagement:     s.Site.URL("/account/"),
		AccountActions:        accountActions,
		Scopes:                scopes.Supported(),
		ResponseTypes:         []string{"code"},
		ResponseModes:         responseModes,
		GrantTypes:            grantTypes,
		ChallengeMethods:      []string{"S256"},
		TokenAuthMethods:      authMethods,
		RevocationAuthMethods: authMethods,
		IntrospectionMethods:  []string{"Bearer"},
		SubjectTypes:          []string{"public"},
		IDTokenAlgorithms:     clients.IDTokenAlgorithms,
		Claims:                []string{"iss", "sub", "aud", "exp", "iat", "auth_time", "nonce", "preferred_username", "name", "email", "email_verified"},
		Languages:             templates.Languages(),
		PromptValues:          s.promptValues(),
		IssParameter:          true,
	})
}

func (s *Server) publicKeys(w http.ResponseWriter, _ *http.Request) {
	httpx.JSON(w, http.StatusOK, s.Keys.PublicKeys())
}
