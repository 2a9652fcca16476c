package web

import (
	"errors"
	"net/http"
	"net/url"

	"github.com/gorilla/mux"

	"keymaker/internal/httpx"
	"keymaker/internal/login"
	"keymaker/internal/validation"
	"keymaker/templates"
)

// fallback answers one stage of a flow that an app runs. Anyone can send this page's link,
// so it says what is being approved and from where, and acts only on a POST.
func (h *Handler) fallback(w http.ResponseWriter, r *http.Request) {
	flow, err := h.Engine.Assist(r.Context(), r.Form.Get("flow"))
	if errors.Is(err, login.ErrNoSuchFlow) {
		h.Pages.Refuse(w, r, http.StatusBadRequest, templates.ConfirmationExpired)
		return
	} else if err != nil {
		h.Pages.Fail(w, r, err)
		return
	}
	j := &journey{w: w, r: r, flow: flow, path: r.URL.EscapedPath(), query: url.Values{}, only: mux.Vars(r)["stage"]}
	if !j.done() && len(j.offered()) == 0 {
		h.Pages.Refuse(w, r, http.StatusBadRequest, templates.StageNotOffered)
		return
	}
	origin := r.Form.Get("origin")
	if h.Front.Owns(origin) {
		j.query.Set("origin", origin)
	}
	j.view.Request = h.requestOf(flow)
	j.finish = func() error {
		if j.query.Has("origin") {
			httpx.SeeOther(w, httpx.WithQuery(origin+"/_matrix/client/v3/auth/"+j.only+"/fallback/web", url.Values{"session": {flow.ID}}))
		} else {
			h.Pages.Show(w, r, http.StatusOK, templates.AuthDone{})
		}
		return nil
	}
	h.travel(j)
}

func (h *Handler) requestOf(flow *login.Flow) *templates.Request {
	request := &templates.Request{Operation: flow.Operation, Targets: flow.Targets()}
	request.IP, request.UserAgent = flow.Origin()
	if flow.Subject != nil {
		request.UserID = h.Accounts.ServerName.UserID(flow.Subject.Localpart)
	}
	return request
}

// confirm is the page of a mailed link. Mail scanners open links, so only its button approves.
func (h *Handler) confirm(w http.ResponseWriter, r *http.Request) {
	switch link, err := h.Validations.OpenLink(r.Context(), mux.Vars(r)["token"], r.Method == http.MethodPost); {
	case errors.Is(err, validation.ErrUnknown):
		h.Pages.Refuse(w, r, http.StatusNotFound, templates.LinkExpired)
	case err != nil:
		h.Pages.Fail(w, r, err)
	case link.Confirmed:
		h.Pages.Show(w, r, http.StatusOK, templates.Done{Outcome: templates.Confirmed})
	default:
		h.Pages.Show(w, r, http.StatusOK, templates.Confirm{Action: h.Site.Prefix + r.URL.EscapedPath(), Address: link.Address, Request: link.Request})
	}
}
