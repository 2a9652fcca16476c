package adminapi

import (
	"cmp"
	"net/http"
	"time"

	"keymaker/internal/account"
	"keymaker/storage"
)

type emailAttributes struct {
	CreatedAt time.Time `json:"created_at"`
	newEmail
}

type newEmail struct {
	UserID string `json:"user_id"`
	Email  string `json:"email"`
}

func (h *Handler) emailEndpoints() []endpoint {
	emails := collection[storage.Address, emailAttributes]{
		h: h, path: "/user-emails", kind: "user-email", noun: "email address",
		find: byID(h, func(a *storage.Address) bool { return a.Medium == storage.Email }),
		show: func(a storage.Address) (string, emailAttributes, error) {
			return a.ID, emailAttributes{a.CreatedAt.Time(), newEmail{a.UserID, a.Address}}, nil
		},
		filter: func(q *query) lister[storage.Address] {
			userID, typed := q.id("user"), q.text("email")
			email, _ := account.ParseEmail(typed)
			return ofUser(h, userID, listBy(h, storage.AddressFilter{Medium: storage.Email, UserID: userID, Address: cmp.Or(email.Value, typed)}))
		},
	}
	return append(emails.endpoints(),
		emails.yielding(http.MethodPost, "", "Give a user an email address, which counts as verified", http.StatusCreated, newEmail{}, h.addEmail),
		emails.silent(http.MethodDelete, "", "Remove an email address", nil, func(c *call, a *storage.Address) error {
			return h.Accounts.RemoveAddress(c.ctx, a.UserID, account.Address{Medium: a.Medium, Value: a.Address}, account.NoProof, account.NoProof)
		}),
	)
}

func (h *Handler) addEmail(c *call) (*storage.Address, error) {
	var wanted newEmail
	if err := decode(c.r, &wanted); err != nil {
		return nil, err
	}
	user, err := h.users().get(c.ctx, wanted.UserID)
	if err != nil {
		return nil, err
	}
	email, err := account.ParseEmail(wanted.Email)
	if err != nil {
		return nil, err
	}
	if err := h.Accounts.AddAddress(c.ctx, user.ID, email, account.NoProof); err != nil {
		return nil, err
	}
	return first(h, c, storage.AddressFilter{Medium: storage.Email, Address: email.Value})
}

func first[Row any](h *Handler, c *call, filter storage.Filter[Row]) (*Row, error) {
	listing, err := storage.List(c.ctx, h.Store, filter, storage.Page{Size: 1})
	if err != nil {
		return nil, err
	}
	if len(listing.Rows) == 0 {
		return nil, storage.ErrNotFound
	}
	return &listing.Rows[0], nil
}
