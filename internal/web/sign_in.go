package web

import (
	"context"
	"net/http"
	"net/url"

	"keymaker/internal/consent"
	"keymaker/internal/httpx"
	"keymaker/internal/login"
	"keymaker/storage"
	"keymaker/templates"
)

func (h *Handler) signIn(w http.ResponseWriter, r *http.Request) {
	j, err := h.newJourney(w, r, login.Intent{Purpose: login.SignIn, Operation: templates.OpSignIn}, nil)
	if err != nil {
		h.Pages.Fail(w, r, err)
		return
	}
	if h.isAlreadyThrough(j) {
		return
	}
	j.finish = func() error { return h.enter(j, h.Engine.Proof(j.flow)) }
	h.travel(j)
}

// enter signs the browser in as the flow's subject, and leads it on.
func (h *Handler) enter(j *journey, prove func(context.Context, *storage.Store) error) error {
	err := h.Sessions.SignIn(j.w, j.r, func(ctx context.Context, tx *storage.Store) (*storage.User, error) {
		return j.flow.Subject, prove(ctx, tx)
	})
	if err == nil {
		h.Site.Redirect(j.w, j.next())
	}
	return err
}

// isAlreadyThrough leads on a browser whose flow is gone because it has just finished it, as after a second click.
func (h *Handler) isAlreadyThrough(j *journey) bool {
	if j.view.Notice != templates.FlowExpired {
		return false
	}
	// After a fault the user merely signs in again.
	if session, _ := h.Sessions.Current(j.r); session == nil {
		return false
	}
	h.Site.Redirect(j.w, j.next())
	return true
}

// entranceFor is the page at which a request's user should sign in or sign up.
func (h *Handler) entranceFor(request *consent.Request) string {
	switch {
	case request.Prompt.Provider != "":
		return httpx.WithQuery(leadingTo("/login", request.Path()), url.Values{"provider": {request.Prompt.Provider}})
	case request.Prompt.Create && h.Engine.Policy.Offers(login.Register):
		return leadingTo("/register", request.Path())
	}
	return leadingTo("/login", request.Path())
}
