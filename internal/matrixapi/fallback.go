package matrixapi

import (
	"errors"
	"net/http"

	"github.com/gorilla/mux"

	"keymaker/internal/httpx"
	"keymaker/internal/login"
	"keymaker/templates"
)

// fallback sends the browser to the issuer's origin to answer a stage. The browser comes back here once it has,
// because clients listen for authDone from the homeserver's origin.
func (h *Handler) fallback(w http.ResponseWriter, r *http.Request) {
	stageType, session := mux.Vars(r)["stage"], r.URL.Query().Get("session")
	switch flow, err := h.Engine.Assist(r.Context(), session); {
	case errors.Is(err, login.ErrNoSuchFlow):
		h.Pages.Refuse(w, r, http.StatusBadRequest, templates.ConfirmationExpired)
	case err != nil:
		h.Pages.Fail(w, r, err)
	case flow.HasPassed(stageType):
		h.Pages.Show(w, r, http.StatusOK, templates.AuthDone{})
	default:
		httpx.SeeOther(w, h.Site.URL(fallbackPath(stageType, session, h.Front.Of(r))))
	}
}

// loginFallback is single sign-on with itself as the app, and so offers every flow.
func (h *Handler) loginFallback(w http.ResponseWriter, r *http.Request) {
	h.Pages.Show(w, r, http.StatusOK, templates.LoginFallback{})
}

type wellKnown struct {
	Homeserver struct {
		BaseURL string `json:"base_url"`
	} `json:"m.homeserver"`
	// Authentication is where clients from before auth_metadata find the issuer.
	Authentication struct {
		Issuer  string `json:"issuer"`
		Account string `json:"account"`
	} `json:"org.matrix.msc2965.authentication"`
}

func (h *Handler) wellKnown(r *http.Request) (any, error) { return h.wellKnownAt(h.Front.Of(r)), nil }

func (h *Handler) wellKnownAt(baseURL string) *wellKnown {
	var document wellKnown
	document.Homeserver.BaseURL = baseURL
	document.Authentication.Issuer, document.Authentication.Account = h.Site.Issuer, h.Site.URL("/account/")
	return &document
}
