package adminapi

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/gorilla/mux"

	"keymaker/internal/account"
	"keymaker/internal/errcode"
	"keymaker/internal/httpx"
	"keymaker/scopes"
	"keymaker/storage"
)

type lockState struct {
	Locked *bool `json:"locked"`
}

// MatrixRoutes lists the Matrix specification's admin routes that are about our records.
func (h *Handler) MatrixRoutes() []httpx.Route {
	const path = "/_matrix/client/{version:v1|unstable/uk.timedout.msc4323}/admin/lock/{user}"
	serve := func(w http.ResponseWriter, r *http.Request) {
		if state, err := h.lock(r); err != nil {
			errcode.Write(w, r, h.Log, err)
		} else {
			httpx.JSON(w, http.StatusOK, state)
		}
	}
	return []httpx.Route{httpx.API(http.MethodGet, path, serve), httpx.API(http.MethodPut, path, serve)}
}

func (h *Handler) lock(r *http.Request) (*lockState, error) {
	c, err := h.authorize(r, errcode.Token(r), scopes.SynapseAdmin)
	if err != nil {
		return nil, err
	}
	user, err := h.userAt(c.ctx, mux.Vars(r)["user"])
	switch {
	case err != nil:
		return nil, err
	case user == nil || user.DeactivatedAt != 0:
		return nil, notFound("There is no such user.")
	case user.Admin && (r.Method == http.MethodPut || user.ID != c.held.Grant.UserID):
		return nil, refuse(http.StatusForbidden, "M_FORBIDDEN", "An administrator cannot be locked this way.")
	case r.Method != http.MethodPut:
		return &lockState{new(user.LockedAt != 0)}, nil
	}
	var wanted lockState
	if err := decode(r, &wanted); err != nil {
		return nil, err
	}
	if wanted.Locked == nil {
		return nil, refuse(http.StatusBadRequest, "M_BAD_JSON", "The request needs locked, true or false.")
	}
	return &wanted, h.setLocked(c.ctx, user, *wanted.Locked)
}

// userAt finds the user whose Matrix ID, to the letter, stands in a path. It is nil if that is none of ours.
func (h *Handler) userAt(ctx context.Context, escaped string) (*storage.User, error) {
	id, err := url.PathUnescape(escaped)
	if err != nil || !httpx.IsText(id) || !strings.HasPrefix(id, "@") || !strings.HasSuffix(id, ":"+string(h.Accounts.ServerName)) {
		return nil, badRequest("That is not the ID of a user of this server.")
	}
	user, err := h.Accounts.Find(ctx, id)
	if errors.Is(err, account.ErrUnknownUser) || errors.Is(err, account.ErrOtherServer) || (err == nil && h.Accounts.ServerName.UserID(user.Localpart) != id) {
		return nil, nil
	}
	return user, err
}
