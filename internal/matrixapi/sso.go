package matrixapi

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/gorilla/mux"

	"keymaker/internal/browser"
	"keymaker/internal/consent"
	"keymaker/internal/errcode"
	"keymaker/internal/httpx"
	"keymaker/internal/login"
	"keymaker/scopes"
	"keymaker/templates"
)

const (
	ssoPath        = "/sso"
	maxRedirectURL = 2048
)

// These schemes would run or show something in the browser rather than reach an app.
var inertSchemes = []string{"javascript", "vbscript", "data", "blob", "file", "filesystem", "about", "view-source"}

// redirectToSSO moves the browser from the homeserver's origin to the issuer's, which has our cookies.
func (h *Handler) redirectToSSO(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	provider, _ := url.PathUnescape(mux.Vars(r)["provider"])
	if provider != "" && !h.hasProvider(provider) {
		h.Pages.Refuse(w, r, http.StatusNotFound, templates.UnknownProvider)
		return
	}
	if _, err := appAt(query.Get("redirectUrl")); err != nil {
		errcode.Write(w, r, h.Log, err)
		return
	}
	w.Header().Set("Location", httpx.WithQuery(h.Site.URL(ssoPath), url.Values{
		"redirectUrl": {query.Get("redirectUrl")}, "provider": {provider},
		"action": {strings.ToLower(cmp.Or(query.Get("action"), query.Get("org.matrix.msc3824.action")))},
	}))
	w.WriteHeader(http.StatusFound)
}

func (h *Handler) hasProvider(id string) bool {
	return slices.ContainsFunc(h.Providers, func(known login.Provider) bool { return known.ID == id })
}

// appAt describes an app by its address. Any address may ask, so the user is always shown where they are going.
func appAt(address string) (consent.App, error) {
	if address == "" {
		return consent.App{}, missing("redirectUrl")
	}
	parsed, err := url.Parse(address)
	if err != nil || len(address) > maxRedirectURL || parsed.Scheme == "" || slices.Contains(inertSchemes, parsed.Scheme) || parsed.User != nil {
		return consent.App{}, invalid("redirectUrl must be the absolute address of an app, without a user or password.")
	}
	app := consent.App{Name: parsed.Scheme + ":", Destination: address}
	if parsed.Scheme == "http" || parsed.Scheme == "https" {
		// Browsers read more into a backslash, or a missing slash, than Go does; and a host must not pass for another.
		if app.Name, err = httpx.ASCIIHost(parsed); err != nil || strings.Contains(address, `\`) {
			return consent.App{}, invalid("redirectUrl has no valid host.")
		}
	}
	return app, nil
}

func (h *Handler) beginSSO(w http.ResponseWriter, r *http.Request) {
	address := r.Form.Get("redirectUrl")
	app, err := appAt(address)
	if err != nil {
		h.Pages.Show(w, r, http.StatusBadRequest, templates.Error{Problem: templates.BadAppRequest, Detail: err.Error()})
		return
	}
	request := &consent.Request{Kind: consent.SingleSignOn, App: app, Scope: scopes.Set{scopes.API}, Reply: consent.Reply{Address: address}}
	if provider := r.Form.Get("provider"); h.hasProvider(provider) {
		request.Prompt.Provider = provider
	}
	if r.Form.Get("action") == "register" {
		request.Prompt.Create, request.Prompt.SignedInSince = true, h.Grants.Now()
	}
	if err := h.Consents.Open(r.Context(), request, h.Sessions.Mark(w, r)); err != nil {
		h.Pages.Fail(w, r, err)
		return
	}
	h.Site.Redirect(w, request.Path())
}

// Approve sends the browser back to the app with a login token.
func (h *Handler) Approve(w http.ResponseWriter, r *http.Request, request *consent.Request, session *browser.Session) {
	token, err := h.Grants.IssueLoginToken(r.Context(), session.User, request.ID, session.Hold)
	if err != nil {
		h.Pages.Fail(w, r, err)
		return
	}
	httpx.SeeOther(w, httpx.WithQuery(withoutLoginToken(request.Reply.Address), url.Values{"loginToken": {token}}))
}

// Deny ends here: the protocol has no way to tell the app.
func (h *Handler) Deny(w http.ResponseWriter, r *http.Request, _ *consent.Request) {
	h.Pages.Show(w, r, http.StatusOK, templates.Done{Outcome: templates.NothingShared})
}

func withoutLoginToken(address string) string {
	address, fragment, hasFragment := strings.Cut(address, "#")
	address, query, _ := strings.Cut(address, "?")
	kept := slices.DeleteFunc(strings.Split(query, "&"), func(pair string) bool {
		name, _, _ := strings.Cut(pair, "=")
		name, _ = url.QueryUnescape(name)
		return pair == "" || name == "loginToken"
	})
	if len(kept) > 0 {
		address += "?" + strings.Join(kept, "&")
	}
	if hasFragment {
		address += "#" + fragment
	}
	return address
}
