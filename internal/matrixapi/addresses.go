package matrixapi

import (
	"cmp"
	"context"
	"net/http"

	"keymaker/internal/account"
	"keymaker/internal/validation"
	"keymaker/storage"
	"keymaker/templates"
)

type addressInfo struct {
	Medium      storage.Medium `json:"medium"`
	Address     string         `json:"address"`
	AddedAt     storage.Millis `json:"added_at"`
	ValidatedAt storage.Millis `json:"validated_at"`
}

// addresses is ours rather than the homeserver's, which is never told of phone numbers.
func (h *Handler) addresses(r *http.Request) (any, error) {
	held, err := h.checkToken(r)
	if h.mayBeApplicationService(r, err) {
		return nil, errHomeservers
	}
	if err != nil {
		return nil, err
	}
	rows, err := h.Store.Addresses(r.Context(), held.Grant.UserID)
	list := []addressInfo{}
	for _, row := range rows {
		list = append(list, addressInfo{row.Medium, row.Address, row.CreatedAt, row.CreatedAt})
	}
	return map[string][]addressInfo{"threepids": list}, err
}

type addRequest struct {
	SID    string `json:"sid"`
	Secret string `json:"client_secret"`
	// Old is how the deprecated endpoint takes the same two.
	Old    ticket `json:"three_pid_creds"`
	Oldest ticket `json:"threePidCreds"`
}

// addAddress asks for UIA on the deprecated endpoint too: an address can reset the password.
func (h *Handler) addAddress(r *http.Request) (any, error) {
	who, err := h.authenticate(r)
	if err != nil {
		return nil, err
	}
	var request addRequest
	x, _, err := h.reauthenticate(r, who, templates.OpAddAddress, &request)
	if err != nil {
		return nil, err
	}
	ctx, proved := r.Context(), cmp.Or(validation.Ticket{SID: request.SID, ClientSecret: request.Secret}, request.Old.Ticket, request.Oldest.Ticket)
	if proved.SID == "" || proved.ClientSecret == "" {
		return nil, missing("sid and client_secret")
	}
	proof, err := h.Validations.Proved(ctx, proved, validation.AddAddress)
	if err != nil {
		return nil, err
	}
	if err := x.flow.Aim(proof.Address.String()); err != nil {
		return nil, err
	}
	if err := x.advance(ctx); err != nil {
		return nil, err
	}
	return empty{}, h.Accounts.AddAddress(ctx, who.user.ID, proof.Address, func(ctx context.Context, tx *storage.Store) error {
		if err := x.proof()(ctx, tx); err != nil {
			return err
		}
		return h.Validations.Consume(ctx, tx, proved.SID)
	})
}

func (h *Handler) deleteAddress(r *http.Request) (any, error) {
	who, err := h.authenticate(r)
	if err != nil {
		return nil, err
	}
	var request addressInfo
	if err := decodeBody(r, &request); err != nil {
		return nil, err
	}
	if request.Medium == "" || request.Address == "" {
		return nil, missing("medium and address")
	}
	address, err := account.ParseAddressOf(request.Medium, request.Address)
	if err != nil {
		return nil, err
	}
	return unbindResult, h.Accounts.RemoveAddress(r.Context(), who.user.ID, address, account.NoProof, h.Engine.KeepsAWayIn(who.user.ID))
}
