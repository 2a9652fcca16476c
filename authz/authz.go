// Package authz serves the OAuth 2.0 and OpenID Connect endpoints. It is the only importer of fosite.
//
// fosite runs the authorization request, the code, refresh and client credentials grants, PKCE, client
// authentication and ID tokens, over our own grants. Introspection, revocation, registration and the device grant are ours.
package authz

import (
	"context"
	"log/slog"
	"net/http"
	"net/url"
	"time"

	"github.com/ory/fosite"
	"github.com/ory/fosite/handler/oauth2"
	"github.com/ory/fosite/handler/openid"
	"github.com/ory/fosite/handler/pkce"

	"keymaker/internal/browser"
	"keymaker/internal/clients"
	"keymaker/internal/consent"
	"keymaker/internal/grant"
	"keymaker/internal/httpx"
	"keymaker/internal/keys"
	"keymaker/internal/ratelimit"
	"keymaker/storage"
)

const (
	// Long enough to redeem a code again after the homeserver has restarted.
	codeLifetime = 10 * time.Minute
	// Clients' clocks run fast.
	idTokenLifetime = time.Hour
)

const (
	authorizePath    = "/authorize"
	tokenPath        = "/oauth2/token"
	introspectPath   = "/oauth2/introspect"
	revokePath       = "/oauth2/revoke"
	registrationPath = "/oauth2/registration"
	userinfoPath     = "/oauth2/userinfo"
	keysPath         = "/oauth2/keys.json"
	endSessionPath   = "/oauth2/logout"
)

// Dependencies is what the endpoints stand on.
type Dependencies struct {
	Site     httpx.Site
	Store    *storage.Store
	Master   *keys.Master
	Limiter  *ratelimit.Limiter
	Keys     *keys.Ring
	Clients  *clients.Registry
	Grants   *grant.Service
	Consents *consent.Service
	Sessions *browser.Sessions
	Pages    *browser.Pages
	// Registration says that people may create accounts.
	Registration bool
	// HomeserverSecretHash is of the secret that the homeserver introspects with.
	HomeserverSecretHash []byte
	Now                  func() time.Time
	Log                  *slog.Logger
}

// Server is the authorization server.
type Server struct {
	Dependencies
	provider *fosite.Fosite
	signer   signer
}

// New composes fosite from the handlers that we offer, and no others.
func New(dependencies Dependencies) *Server {
	server := &Server{Dependencies: dependencies, signer: signer{dependencies.Keys}}
	config := &fosite.Config{
		AccessTokenLifespan:   dependencies.Grants.Lifetimes.Access,
		AuthorizeCodeLifespan: codeLifetime,
		IDTokenLifespan:       idTokenLifetime,
		IDTokenIssuer:         dependencies.Site.Issuer,
		// Refresh tokens neither expire nor need offline_access.
		RefreshTokenLifespan: -1,
		RefreshTokenScopes:   []string{},
		MinParameterEntropy:  1,
		// The scopes package judges whole requests, and registration has judged every redirect address.
		ScopeStrategy:               func([]string, string) bool { return true },
		RedirectSecureChecker:       func(context.Context, *url.URL) bool { return true },
		AudienceMatchingStrategy:    fosite.ExactAudienceMatchingStrategy,
		EnforcePKCEForPublicClients: true,
		ClientSecretsHasher:         secretHasher{},
		SanitationWhiteList:         []string{"redirect_uri", "code_challenge", "nonce"},
	}
	store := &adapter{server: server}
	code := &oauth2.AuthorizeExplicitGrantHandler{
		AccessTokenStrategy: store, RefreshTokenStrategy: store, AuthorizeCodeStrategy: store,
		CoreStorage: store, TokenRevocationStorage: store, Config: config,
	}
	idTokens := &openid.IDTokenHandleHelper{IDTokenStrategy: openid.DefaultStrategy{Signer: server.signer, Config: config}}
	proofKey := &pkce.Handler{AuthorizeCodeStrategy: store, Storage: store, Config: config}
	config.AuthorizeEndpointHandlers = fosite.AuthorizeEndpointHandlers{code, proofKey}
	config.TokenEndpointHandlers = fosite.TokenEndpointHandlers{
		code,
		proofKey,
		&oauth2.RefreshTokenGrantHandler{AccessTokenStrategy: store, RefreshTokenStrategy: store, TokenRevocationStorage: store, Config: config},
		&oauth2.ClientCredentialsGrantHandler{
			HandleHelper: &oauth2.HandleHelper{AccessTokenStrategy: store, AccessTokenStorage: store, Config: config}, Config: config,
		},
		&openid.OpenIDConnectExplicitHandler{OpenIDConnectRequestStorage: store, IDTokenHandleHelper: idTokens, Config: config},
		deviceGrant{server: server, idTokens: idTokens},
	}
	server.provider = fosite.NewOAuth2Provider(store, config)
	return server
}

// Routes lists the endpoints.
func (s *Server) Routes() []httpx.Route {
	routes := []httpx.Route{
		// The router tries routes in order, and nearly all requests are for these two.
		{Method: http.MethodPost, Path: introspectPath, Audience: httpx.Servers, Handler: s.introspect},
		httpx.API(http.MethodPost, tokenPath, s.token),
		httpx.API(http.MethodGet, "/.well-known/openid-configuration", s.discovery),
		httpx.API(http.MethodGet, "/.well-known/oauth-authorization-server", s.discovery),
		httpx.API(http.MethodGet, keysPath, s.publicKeys),
		httpx.API(http.MethodPost, registrationPath, s.register),
		httpx.Arrival(authorizePath, s.authorize),
		httpx.API(http.MethodPost, devicePath, s.authorizeDevice),
		httpx.Page(http.MethodGet, linkPath, s.link),
		httpx.Page(http.MethodPost, linkPath, s.link),
		httpx.API(http.MethodPost, revokePath, s.revoke),
		httpx.API(http.MethodGet, userinfoPath, s.userinfo),
		httpx.API(http.MethodPost, userinfoPath, s.userinfo),
		httpx.Arrival(endSessionPath, s.askToEndSession),
		httpx.Page(http.MethodPost, endSessionPath+"/confirm", s.endSession),
	}
	if s.Site.Prefix != "" {
		// RFC 8414 puts the issuer's path after the well-known one.
		routes = append(routes, httpx.API(http.MethodGet, "/.well-known/oauth-authorization-server"+s.Site.Prefix, s.discovery))
	}
	return routes
}
