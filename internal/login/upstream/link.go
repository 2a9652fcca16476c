package upstream

import (
	"cmp"
	"context"
	"errors"

	"keymaker/internal/account"
	"keymaker/internal/event"
	"keymaker/internal/login"
	"keymaker/internal/ratelimit"
	"keymaker/storage"
)

// welcome makes the account of someone who signs in for the first time.
func (s Stage) welcome(ctx context.Context, flow *login.Flow, identity *Identity, name string) (*storage.User, error) {
	localpart, err := s.Accounts.Available(ctx, name)
	if err != nil {
		return nil, err
	}
	draft := account.Draft{Localpart: localpart, DisplayName: identity.Name}
	// An address that another account has stays with that account.
	if email, err := account.ParseEmail(identity.Email); err == nil {
		owner, err := s.Accounts.Resolve(ctx, account.Identifier{Address: email})
		if err != nil {
			return nil, err
		}
		if owner.User == nil {
			draft.Addresses = []account.Address{email}
		}
	}
	if err := s.Limiter.AllowPeer(ctx, ratelimit.Accounts); err != nil {
		return nil, err
	}
	var user *storage.User
	err = s.Accounts.Store.Transact(ctx, func(tx *storage.Store) error {
		if user, err = s.Accounts.Insert(ctx, tx, draft); err != nil {
			return err
		}
		return s.link(ctx, tx, identity, user.ID)
	})
	if err != nil {
		return nil, err
	}
	login.SetNote(flow, s.Name, note{})
	return user, nil
}

// Redeem links an identity to the account that the rest of the flow has proved.
func (s Stage) Redeem(ctx context.Context, tx *storage.Store, flow *login.Flow) error {
	journey := login.Note[note](flow, s.Name)
	if !journey.Link || journey.Stranger == nil {
		return nil
	}
	if err := s.link(ctx, tx, journey.Stranger, flow.Subject.ID); err != nil {
		return err
	}
	return event.Event{Kind: event.ProviderLinked, Detail: s.NameOf(journey.Stranger.Provider)}.Record(ctx, tx, flow.Subject.ID, s.Now())
}

func (s Stage) link(ctx context.Context, tx *storage.Store, identity *Identity, userID string) error {
	err := tx.CreateUpstreamLink(ctx, &storage.UpstreamLink{
		ID: storage.NewID(), ProviderID: identity.Provider, Subject: identity.Subject, UserID: userID,
		Label: cmp.Or(identity.Email, identity.Localpart, identity.Name), CreatedAt: storage.At(s.Now()),
	})
	if errors.Is(err, storage.ErrConflict) {
		return ErrLinkTaken
	}
	return err
}
