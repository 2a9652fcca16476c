package web

import (
	"errors"
	"net/http"
	"net/url"

	"github.com/gorilla/mux"

	"keymaker/internal/browser"
	"keymaker/internal/consent"
	"keymaker/internal/httpx"
	"keymaker/templates"
)

// consent takes a request to its next step. The page and its form share this, so that a stale form is safe to send.
func (h *Handler) consent(w http.ResponseWriter, r *http.Request) {
	request, found := h.findRequest(w, r)
	if !found {
		return
	}
	responder, decision := h.Responders[request.Kind], r.PostForm.Get("decision")
	if decision == "deny" {
		responder.Deny(w, r, request)
		return
	}
	session, err := h.Sessions.Current(r)
	if err != nil {
		h.Pages.Fail(w, r, err)
		return
	}
	step, err := h.Consents.Next(r.Context(), request, session)
	switch {
	case err != nil:
		h.Pages.Fail(w, r, err)
	case step == consent.SignIn:
		h.Site.Redirect(w, h.entranceFor(request))
	// The answer counts only for the account that the page showed: another tab may have changed it since.
	case decision == "allow" && step != consent.Refuse && r.Form.Get("account") == session.UserID:
		if err := h.Consents.Remember(r.Context(), request, session.UserID); err != nil {
			h.Pages.Fail(w, r, err)
			return
		}
		responder.Approve(w, r, request, session)
	case step == consent.Approve && decision == "":
		responder.Approve(w, r, request, session)
	default:
		h.showConsent(w, r, request, session, step)
	}
}

// findRequest returns the request if it is still open, and otherwise writes the page that says why not.
func (h *Handler) findRequest(w http.ResponseWriter, r *http.Request) (*consent.Request, bool) {
	request, err := h.Consents.Find(r.Context(), mux.Vars(r)["id"], h.Sessions.Mark(w, r))
	switch {
	case errors.Is(err, consent.ErrExpired):
		h.Pages.Refuse(w, r, http.StatusNotFound, templates.RequestExpired)
	case errors.Is(err, consent.ErrOtherBrowser):
		h.Pages.Refuse(w, r, http.StatusForbidden, templates.OtherBrowser)
	case err != nil:
		h.Pages.Fail(w, r, err)
	case request.Finished:
		h.Pages.Show(w, r, http.StatusOK, templates.Connected{AppName: request.App.Name, AppURL: request.App.HomeURL})
	default:
		return request, true
	}
	return nil, false
}

func (h *Handler) showConsent(w http.ResponseWriter, r *http.Request, request *consent.Request, session *browser.Session, step consent.Step) {
	app, status := request.App, http.StatusOK
	if step == consent.Refuse {
		status = http.StatusForbidden
	}
	var remote *templates.Remote
	if from := request.Remote; from != nil {
		remote = &templates.Remote{Code: from.UserCode, IP: from.IP, Software: templates.Software(from.UserAgent)}
	}
	h.Pages.Show(w, r, status, templates.Consent{
		Remote:        remote,
		Action:        h.Site.Prefix + httpx.WithQuery(request.Path(), url.Values{"account": {session.UserID}}),
		SwitchAccount: h.Site.Prefix + leadingTo("/login", request.Path()),
		App:           templates.App{Name: app.Name, Host: app.Host, TermsURL: app.TermsURL, PolicyURL: app.PolicyURL, Vouched: app.Vouched, Destination: app.Destination},
		UserID:        h.userID(session),
		DeviceID:      request.Scope.Device(),
		Permissions:   request.Scope.Permissions(),
		Replaces:      step == consent.AskToReplace,
		NotAdmin:      step == consent.Refuse,
	})
}
