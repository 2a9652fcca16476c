package adminapi

import (
	"net/http"
	"time"

	"github.com/gorilla/mux"

	"keymaker/internal/account"
	"keymaker/storage"
)

// activity is what every kind of session tells.
type activity struct {
	CreatedAt    time.Time  `json:"created_at"`
	FinishedAt   *time.Time `json:"finished_at"`
	UserAgent    *string    `json:"user_agent"`
	LastActiveAt *time.Time `json:"last_active_at"`
	LastActiveIP *string    `json:"last_active_ip"`
}

type grantAttributes struct {
	UserID        *string `json:"user_id"`
	UserSessionID *string `json:"user_session_id"`
	HumanName     *string `json:"human_name"`
	activity
}

type compatAttributes struct {
	DeviceID    *string `json:"device_id"`
	RedirectURI *string `json:"redirect_uri"`
	grantAttributes
}

type oauthAttributes struct {
	ClientID string `json:"client_id"`
	Scope    string `json:"scope"`
	grantAttributes
}

type browserAttributes struct {
	UserID string `json:"user_id"`
	activity
}

var errFinished = badRequest("The session is already finished.")

func attributesOf(g storage.Grant) grantAttributes {
	return grantAttributes{optional(g.UserID), optional(g.BrowserSessionID), optional(g.Name),
		activity{g.CreatedAt.Time(), when(g.EndedAt), optional(g.UserAgent), when(g.LastSeenAt), optional(g.IP)}}
}

func grantsOf(q *query, kind storage.GrantKind) storage.GrantFilter {
	return storage.GrantFilter{
		Kind: kind, UserID: q.id("user"), BrowserSessionID: q.id("user-session"), Live: q.either("status", "active", "finished"),
		Created: q.span("created-after", "created-before"), Seen: q.span("last-active-after", "last-active-before"),
	}
}

func (h *Handler) sessionEndpoints() []endpoint {
	compat := collection[storage.Grant, compatAttributes]{
		h: h, path: "/compat-sessions", kind: "compat-session", noun: "legacy session",
		find: byID(h, func(g *storage.Grant) bool { return g.Kind == storage.LegacyGrant }),
		show: func(g storage.Grant) (string, compatAttributes, error) {
			return g.ID, compatAttributes{DeviceID: optional(g.DeviceID), grantAttributes: attributesOf(g)}, nil
		},
		filter: func(q *query) lister[storage.Grant] {
			picked := grantsOf(q, storage.LegacyGrant)
			return ofUser(h, picked.UserID, listBy(h, picked))
		},
	}
	oauth := collection[storage.Grant, oauthAttributes]{
		h: h, path: "/oauth2-sessions", kind: "oauth2-session", noun: "OAuth session",
		find: byID(h, func(g *storage.Grant) bool { return g.Kind == storage.OAuthGrant }),
		show: func(g storage.Grant) (string, oauthAttributes, error) {
			return g.ID, oauthAttributes{storage.IDFor(g.ClientID), g.Scope, attributesOf(g)}, nil
		},
		filter: func(q *query) lister[storage.Grant] {
			picked := grantsOf(q, storage.OAuthGrant)
			picked.Clients, picked.Scopes, picked.Registered = h.clientIDs(q.texts("client")), q.texts("scope"), q.either("client-kind", "dynamic", "static")
			return ofUser(h, picked.UserID, listBy(h, picked))
		},
	}
	endpoints := append(compat.endpoints(), compat.action(http.MethodPost, "/finish", "Sign a legacy session's device out", nil, h.finishGrant))
	endpoints = append(append(endpoints, oauth.endpoints()...), oauth.action(http.MethodPost, "/finish", "Sign an OAuth session's device out", nil, h.finishGrant))
	return append(endpoints, h.browserEndpoints()...)
}

func (h *Handler) finishGrant(c *call, grant *storage.Grant) error {
	if grant.EndedAt != 0 {
		return errFinished
	}
	return h.Accounts.EndGrant(c.ctx, grant, account.NoProof)
}

// browserEndpoints know only sessions that have not been signed out: those are deleted.
func (h *Handler) browserEndpoints() []endpoint {
	browsers := collection[storage.BrowserSession, browserAttributes]{
		h: h, path: "/user-sessions", kind: "user-session", noun: "browser session", find: byID[storage.BrowserSession](h, nil),
		show: func(s storage.BrowserSession) (string, browserAttributes, error) {
			shown := browserAttributes{s.UserID, activity{s.CreatedAt.Time(), nil, optional(s.UserAgent), when(s.CreatedAt), optional(s.IP)}}
			if s.ExpiresAt <= storage.At(h.Now()) {
				shown.FinishedAt = when(s.ExpiresAt)
			}
			return s.ID, shown, nil
		},
		filter: func(q *query) lister[storage.BrowserSession] {
			picked := storage.BrowserSessionFilter{
				UserID: q.id("user"), Live: q.either("status", "active", "finished"), Now: storage.At(h.Now()),
				Created: q.span("created-after", "created-before"), Seen: q.span("last-active-after", "last-active-before"),
			}
			return ofUser(h, picked.UserID, listBy(h, picked))
		},
	}
	finish := func(c *call) (*storage.BrowserSession, error) {
		session, err := browsers.get(c.ctx, mux.Vars(c.r)["id"])
		if err != nil {
			return nil, err
		}
		now := storage.At(h.Now())
		if session.ExpiresAt <= now {
			return nil, errFinished
		}
		session.ExpiresAt = now
		return session, h.Accounts.SignOutBrowser(c.ctx, session.UserID, session.ID)
	}
	return append(browsers.endpoints(), browsers.yielding(http.MethodPost, "/{id}/finish", "Sign a browser out", http.StatusOK, nil, finish))
}
