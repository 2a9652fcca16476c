// Package web serves the pages that people use: signing in and up, recovery, consent, the account pages, and the fallback pages of apps.
package web

import (
	"net/http"
	"slices"
	"time"

	"keymaker/internal/account"
	"keymaker/internal/browser"
	"keymaker/internal/clients"
	"keymaker/internal/consent"
	"keymaker/internal/grant"
	"keymaker/internal/httpx"
	"keymaker/internal/keys"
	"keymaker/internal/login"
	"keymaker/internal/login/factor"
	"keymaker/internal/login/invitation"
	"keymaker/internal/login/rescue"
	"keymaker/internal/login/upstream"
	"keymaker/internal/validation"
	"keymaker/storage"
	"keymaker/templates"
)

// Responder answers an app in the protocol that its request came by.
type Responder interface {
	Approve(w http.ResponseWriter, r *http.Request, request *consent.Request, session *browser.Session)
	Deny(w http.ResponseWriter, r *http.Request, request *consent.Request)
}

// Handler serves the pages.
type Handler struct {
	Site        httpx.Site
	Front       httpx.Front
	Master      *keys.Master
	Validations *validation.Service
	Pages       *browser.Pages
	Sessions    *browser.Sessions
	Accounts    *account.Service
	Engine      *login.Engine
	Consents    *consent.Service
	Store       *storage.Store
	Grants      *grant.Service
	Clients     *clients.Registry
	Factors     *factor.Service
	Upstream    upstream.Stage
	Invitations invitation.Stage
	Rescue      rescue.Stage
	// HasGateway says that tokens with limits can be used.
	HasGateway bool
	Now        func() time.Time
	Responders map[consent.Kind]Responder
}

// Routes lists the pages.
func (h *Handler) Routes() []httpx.Route {
	routes := []httpx.Route{
		httpx.Page(http.MethodGet, "/", h.home),
		httpx.Arrival(upstream.CallbackPath+"{provider}", h.upstreamCallback),
		httpx.Page(http.MethodGet, "/logout", h.showSignOut),
		httpx.Page(http.MethodPost, "/logout", h.signOut),
	}
	return slices.Concat(routes, h.accountRoutes(), h.adminRoutes(),
		httpx.Form("/login", h.signIn),
		httpx.Form("/register", h.signUp),
		httpx.Form("/recover", h.recoverPassword),
		httpx.Form("/fallback/{stage}", h.fallback),
		httpx.Form(validation.LinkPath+"{token}", h.confirm),
		httpx.Form(consent.PathPrefix+"{id}", h.consent),
	)
}

func (h *Handler) home(w http.ResponseWriter, r *http.Request) {
	session, err := h.Sessions.Current(r)
	if err != nil {
		h.Pages.Fail(w, r, err)
		return
	}
	view := templates.Home{ServerName: string(h.Accounts.ServerName)}
	if session != nil {
		view.UserID = h.userID(session)
	}
	h.Pages.Show(w, r, http.StatusOK, view)
}

func (h *Handler) showSignOut(w http.ResponseWriter, r *http.Request) {
	switch session, err := h.Sessions.Current(r); {
	case err != nil:
		h.Pages.Fail(w, r, err)
	case session == nil:
		h.Site.Redirect(w, "/")
	default:
		h.Pages.Show(w, r, http.StatusOK, templates.SignOut{Action: h.Site.Prefix + "/logout", UserID: h.userID(session)})
	}
}

func (h *Handler) signOut(w http.ResponseWriter, r *http.Request) {
	if err := h.Sessions.SignOut(w, r); err != nil {
		h.Pages.Fail(w, r, err)
		return
	}
	h.Site.Redirect(w, "/")
}

func (h *Handler) userID(session *browser.Session) string {
	return h.Accounts.ServerName.UserID(session.User.Localpart)
}
