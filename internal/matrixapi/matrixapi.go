// Package matrixapi serves the legacy authentication endpoints of the Matrix Client-Server API, which Synapse
// stops serving once it delegates. It translates JSON for the stage engine, and owns no rule of its own.
package matrixapi

import (
	"errors"
	"log/slog"
	"maps"
	"net/http"

	"keymaker/internal/account"
	"keymaker/internal/browser"
	"keymaker/internal/consent"
	"keymaker/internal/errcode"
	"keymaker/internal/grant"
	"keymaker/internal/httpx"
	"keymaker/internal/login"
	"keymaker/internal/observe"
	"keymaker/internal/ratelimit"
	"keymaker/internal/validation"
	"keymaker/storage"
)

// Handler serves the endpoints.
type Handler struct {
	Site        httpx.Site
	Front       httpx.Front
	Store       *storage.Store
	Accounts    *account.Service
	Grants      *grant.Service
	Engine      *login.Engine
	Validations *validation.Service
	Consents    *consent.Service
	Limiter     *ratelimit.Limiter
	Sessions    *browser.Sessions
	Pages       *browser.Pages
	// Providers are the upstream providers that a sign-in may use.
	Providers []login.Provider
	// Homeserver takes the requests that are the homeserver's although their path is ours. It may be nil.
	Homeserver http.Handler
	Log        *slog.Logger
}

// Routes lists the Matrix paths that we answer. The gateway serves exactly these.
func (h *Handler) Routes() []httpx.Route {
	const get, post = http.MethodGet, http.MethodPost
	// Clients mix up the versions, and some add a slash.
	client := func(method, path string, handler http.HandlerFunc) httpx.Route {
		return httpx.API(method, "/_matrix/client/{version:r0|v1|v3|unstable|api/v1}"+path+"{slash:/?}", handler)
	}
	const requestToken = "/{medium:email|msisdn}/requestToken"
	return []httpx.Route{
		client(get, "/login", h.json(h.loginFlows)),
		client(post, "/login", h.json(h.login)),
		client(post, "/login/get_token", h.json(h.loginToken)),
		client(get, "/login/{protocol:sso|cas}/redirect", h.redirectToSSO),
		client(get, "/login/sso/redirect/{provider}", h.redirectToSSO),
		client(post, "/refresh", h.refresh),
		client(post, "/logout", h.json(h.logout)),
		client(post, "/logout/all", h.json(h.logoutAll)),
		client(post, "/register", h.json(h.register)),
		client(get, "/register/available", h.json(h.available)),
		client(get, "/register/m.login.registration_token/validity", h.json(h.tokenValidity)),
		client(post, "/login"+requestToken, h.json(h.requestSignInToken)),
		client(post, "/register"+requestToken, h.json(h.requestRegistrationToken)),
		client(post, "/account/password"+requestToken, h.json(h.requestRecoveryToken)),
		client(post, "/account/3pid"+requestToken, h.json(h.requestAddressToken)),
		httpx.API(post, submitPath, h.json(h.submitToken)),
		client(post, "/account/password", h.json(h.password)),
		client(post, "/account/deactivate", h.json(h.deactivate)),
		client(get, "/account/3pid", h.json(h.addresses)),
		client(post, "/account/3pid", h.json(h.addAddress)),
		client(post, "/account/3pid/add", h.json(h.addAddress)),
		client(post, "/account/3pid/delete", h.json(h.deleteAddress)),
		client(http.MethodDelete, "/devices/{device}", h.json(h.deleteDevice)),
		client(get, "/devices/{device}", h.json(passOn)),
		client(http.MethodPut, "/devices/{device}", h.json(passOn)),
		client(post, "/delete_devices", h.json(h.deleteDevices)),
		client(get, "/auth/{stage}/fallback/web", h.fallback),
		httpx.API(get, "/_matrix/static/client/login{index:(?:/|/index.html)?}", h.loginFallback),
		httpx.API(get, "/.well-known/matrix/client", h.json(h.wellKnown)),
	}
}

// PageRoutes lists the pages that need the issuer's cookies, and so must not be served on the homeserver's origin.
func (h *Handler) PageRoutes() []httpx.Route {
	return []httpx.Route{httpx.Page(http.MethodGet, ssoPath, h.beginSSO)}
}

// errHomeservers marks a request that the homeserver must answer.
var errHomeservers = errors.New("the request is the homeserver's")

func passOn(*http.Request) (any, error) { return nil, errHomeservers }

// answer is a response with a status other than 200 that is no plain error.
type answer struct {
	status int
	body   any
}

func (*answer) Error() string { return "the request needs another step" }

type empty struct{}

func (h *Handler) json(endpoint func(*http.Request) (any, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		body, err := endpoint(r)
		special, isAnswer := errors.AsType[*answer](err)
		switch {
		case err == nil:
			httpx.JSON(w, http.StatusOK, body)
		case isAnswer:
			httpx.JSON(w, special.status, special.body)
		case !errors.Is(err, errHomeservers):
			errcode.Write(w, r, h.Log, err)
		case h.Homeserver == nil:
			errcode.Write(w, r, h.Log, errcode.ErrNoRoute)
		default:
			// The homeserver sets its own headers, and a doubled CORS header is refused by browsers.
			maps.DeleteFunc(w.Header(), func(name string, _ []string) bool { return name != observe.IDHeader })
			h.Homeserver.ServeHTTP(w, r)
		}
	}
}
