package web

import (
	"context"
	"errors"
	"net/http"
	"strconv"
	"strings"

	"keymaker/internal/account"
	"keymaker/internal/consent"
	"keymaker/internal/httpx"
	"keymaker/internal/login"
	"keymaker/internal/ratelimit"
	"keymaker/storage"
	"keymaker/templates"
)

func (h *Handler) showSignIn(w http.ResponseWriter, r *http.Request) {
	h.showStage(w, r, http.StatusOK, h.Engine.Start(h.signInIntent(w, r), nil), templates.Stage{})
}

func (h *Handler) submitSignIn(w http.ResponseWriter, r *http.Request) {
	intent := h.signInIntent(w, r)
	flow := h.Engine.Start(intent, nil)
	answer := login.Answer{Identifier: account.Identifier{Name: r.PostForm.Get("username")}, Password: r.PostForm.Get("password")}
	err := h.Engine.Submit(r.Context(), flow, h.Engine.Next(flow)[0], answer)
	if err == nil {
		err = h.Sessions.SignIn(w, r, func(ctx context.Context, tx *storage.Store) (*storage.User, error) {
			return flow.Subject, h.Engine.Consume(ctx, tx, flow)
		})
	}
	if err == nil {
		h.Site.Redirect(w, httpx.LocalPath(r.Form.Get("next")))
		return
	}
	view, status := templates.Stage{Username: answer.Identifier.Name}, http.StatusForbidden
	limit, limited := errors.AsType[*ratelimit.ExceededError](err)
	switch {
	case limited:
		w.Header().Set("Retry-After", strconv.Itoa(limit.Seconds()))
		view.Notice, status = templates.TooManyAttempts, http.StatusTooManyRequests
	case errors.Is(err, login.ErrWrongAnswer):
		view.FieldError = templates.WrongCredentials
	case errors.Is(err, account.ErrOtherServer):
		view.Notice = templates.OtherHomeserver
	case errors.Is(err, account.ErrLocked):
		view.Notice = templates.AccountLocked
	case errors.Is(err, account.ErrDeactivated):
		view.Notice = templates.AccountClosed
	case errors.Is(err, login.ErrNoSuchFlow):
		view.Notice = templates.FlowExpired
	case errors.Is(err, account.ErrBusy):
		w.Header().Set("Retry-After", httpx.RetryAfterFault)
		view.Notice, status = templates.Busy, http.StatusServiceUnavailable
	default:
		h.Pages.Fail(w, r, err)
		return
	}
	h.showStage(w, r, status, h.Engine.Start(intent, nil), view)
}

func (h *Handler) signInIntent(w http.ResponseWriter, r *http.Request) login.Intent {
	return login.Intent{Purpose: login.SignIn, Operation: "POST /login", Binding: h.Sessions.Mark(w, r)}
}

func (h *Handler) showStage(w http.ResponseWriter, r *http.Request, status int, flow *login.Flow, view templates.Stage) {
	next := httpx.LocalPath(r.Form.Get("next"))
	view.Action, view.FlowID, view.Type = h.Site.Prefix+signInPath(next), flow.ID, h.Engine.Next(flow)[0]
	// The page works without knowing the app, so an expired request is left for the next page to explain.
	if id, forApp := strings.CutPrefix(next, consent.PathPrefix); forApp {
		if request, err := h.Consents.Find(r.Context(), id, h.Sessions.Mark(w, r)); err == nil {
			view.AppName = request.App.Name
			if view.Username == "" {
				view.Username = request.Prompt.NameHint
			}
		}
	}
	h.Pages.Show(w, r, status, view)
}
