package adminapi

import (
	"net/http"
	"time"

	"keymaker/internal/login/invitation"
	"keymaker/storage"
)

type invitationAttributes struct {
	Token      string     `json:"token"`
	Valid      bool       `json:"valid"`
	UsageLimit *int64     `json:"usage_limit"`
	TimesUsed  int64      `json:"times_used"`
	CreatedAt  time.Time  `json:"created_at"`
	LastUsedAt *time.Time `json:"last_used_at"`
	ExpiresAt  *time.Time `json:"expires_at"`
	RevokedAt  *time.Time `json:"revoked_at"`
}

// invitationTerms is decoded over the present terms: a field left out stays, and null removes a limit.
type invitationTerms struct {
	UsageLimit *int64     `json:"usage_limit,omitempty"`
	ExpiresAt  *time.Time `json:"expires_at,omitempty"`
}

type newInvitation struct {
	Token string `json:"token,omitempty"`
	invitationTerms
}

func (t invitationTerms) check() (expires time.Time, err error) {
	if t.UsageLimit != nil && *t.UsageLimit < 0 {
		return expires, badRequest("usage_limit cannot be negative.")
	}
	if t.ExpiresAt != nil {
		// The start of 1970 would read as never.
		expires = max(1, storage.Millis(t.ExpiresAt.UnixMilli())).Time()
	}
	return expires, nil
}

func (h *Handler) invitationEndpoints() []endpoint {
	tokens := collection[storage.Invitation, invitationAttributes]{
		h: h, path: "/user-registration-tokens", kind: "user-registration_token", noun: "registration token", find: byID[storage.Invitation](h, nil),
		show: func(i storage.Invitation) (string, invitationAttributes, error) {
			token, err := h.Invitations.TokenOf(i)
			return i.ID, invitationAttributes{
				token, i.Usable(storage.At(h.Now())), i.UseLimit, i.Uses, i.CreatedAt.Time(), when(i.LastUsedAt), when(i.ExpiresAt), when(i.RevokedAt),
			}, err
		},
		filter: func(q *query) lister[storage.Invitation] {
			return listBy(h, storage.InvitationFilter{
				Used: q.flag("used"), Revoked: q.flag("revoked"), Expired: q.flag("expired"), Usable: q.flag("valid"), Now: storage.At(h.Now()),
			})
		},
	}
	return append(tokens.endpoints(),
		tokens.yielding(http.MethodPost, "", "Make a registration token", http.StatusCreated, newInvitation{}, h.createInvitation),
		tokens.action(http.MethodPut, "", "Change a registration token's limits", invitationTerms{}, h.updateInvitation),
		tokens.action(http.MethodPost, "/revoke", "Revoke a registration token", nil, func(c *call, i *storage.Invitation) error {
			if i.RevokedAt != 0 {
				return badRequest("The token is already revoked.")
			}
			i.RevokedAt = storage.At(h.Now())
			return h.Invitations.Update(c.ctx, i)
		}),
		tokens.action(http.MethodPost, "/unrevoke", "Take a revocation back", nil, func(c *call, i *storage.Invitation) error {
			if i.RevokedAt == 0 {
				return badRequest("The token is not revoked.")
			}
			i.RevokedAt = 0
			return h.Invitations.Update(c.ctx, i)
		}),
	)
}

func (h *Handler) createInvitation(c *call) (*storage.Invitation, error) {
	var wanted newInvitation
	if err := decode(c.r, &wanted); err != nil {
		return nil, err
	}
	expires, err := wanted.check()
	if err != nil {
		return nil, err
	}
	row, _, err := h.Invitations.Create(c.ctx, invitation.Terms{Token: wanted.Token, UseLimit: wanted.UsageLimit, Expires: expires})
	return row, err
}

func (h *Handler) updateInvitation(c *call, row *storage.Invitation) error {
	terms := invitationTerms{UsageLimit: row.UseLimit, ExpiresAt: when(row.ExpiresAt)}
	if err := decode(c.r, &terms); err != nil {
		return err
	}
	expires, err := terms.check()
	if err != nil {
		return err
	}
	row.UseLimit, row.ExpiresAt = terms.UsageLimit, storage.At(expires)
	return h.Invitations.Update(c.ctx, row)
}
