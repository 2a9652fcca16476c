package invitation

import (
	"context"
	"errors"
	"time"

	"keymaker/internal/event"
	"keymaker/internal/secret"
	"keymaker/storage"
)

// Terms is what a new invitation allows. Each field may be left out.
type Terms struct {
	Token    string
	UseLimit *int64
	Expires  time.Time
}

// NewRow makes the row of an invitation, and returns its token beside it.
func (s Stage) NewRow(terms Terms) (*storage.Invitation, string, error) {
	token := terms.Token
	if token == "" {
		token = secret.From("abcdefghijkmnpqrstuvwxyz23456789", 20)
	}
	if !tokenForm.MatchString(token) {
		return nil, "", ErrMalformed
	}
	id := storage.NewID()
	return &storage.Invitation{
		ID: id, TokenDigest: s.Master.Digest("invitation", token), Sealed: s.Master.Seal("invitation "+id, []byte(token)),
		UseLimit: terms.UseLimit, CreatedAt: storage.At(s.Now()), ExpiresAt: storage.At(terms.Expires),
	}, token, nil
}

// Create stores a new invitation, and returns its token beside it.
func (s Stage) Create(ctx context.Context, terms Terms) (*storage.Invitation, string, error) {
	row, token, err := s.NewRow(terms)
	if err == nil {
		err = s.write(ctx, event.InvitationCreated, row, (*storage.Store).CreateInvitation)
	}
	if errors.Is(err, storage.ErrConflict) {
		err = ErrExists
	}
	return row, token, err
}

// Update stores an invitation's new limit, expiry or revocation.
func (s Stage) Update(ctx context.Context, row *storage.Invitation) error {
	return s.write(ctx, event.InvitationChanged, row, (*storage.Store).SaveInvitationTerms)
}

// TokenOf reads an invitation's token again.
func (s Stage) TokenOf(row storage.Invitation) (string, error) {
	token, err := s.Master.Open("invitation "+row.ID, row.Sealed)
	return string(token), err
}

func (s Stage) write(ctx context.Context, kind event.Kind, row *storage.Invitation, save func(*storage.Store, context.Context, *storage.Invitation) error) error {
	return s.Store.Transact(ctx, func(tx *storage.Store) error {
		if err := save(tx, ctx, row); err != nil {
			return err
		}
		return event.Event{Kind: kind, Detail: row.ID}.Record(ctx, tx, "", s.Now())
	})
}
