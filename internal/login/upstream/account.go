package upstream

import (
	"cmp"
	"context"
	"errors"

	"keymaker/internal/account"
	"keymaker/internal/event"
	"keymaker/internal/login"
	"keymaker/internal/secret"
	"keymaker/storage"
)

// linking is this stage with a note of its own, for a journey that follows a complete flow.
func (s Stage) linking() Stage {
	s.Name = "provider link"
	return s
}

// BeginLink returns where to send a user who has re-authenticated, to prove an identity that they want linked.
// The caller stores the flow.
func (s Stage) BeginLink(ctx context.Context, flow *login.Flow, answer login.UpstreamAnswer) (string, error) {
	s = s.linking()
	if err := s.depart(ctx, &login.Attempt{Flow: flow, Answer: login.Answer{Upstream: answer}}); !errors.Is(err, login.ErrPending) {
		return "", err
	}
	return login.Note[note](flow, s.Name).Redirect, nil
}

// FinishLink links the identity that the user came back with.
func (s Stage) FinishLink(ctx context.Context, flow *login.Flow, answer login.UpstreamAnswer, proof account.Proof) error {
	journey := login.Note[note](flow, s.linking().Name)
	if !secret.Matches(answer.Browser, journey.Browser) {
		return ErrRefused
	}
	identity, err := s.identityFrom(ctx, answer, journey)
	if errors.Is(err, ErrRefused) || errors.Is(err, ErrNotAdmitted) {
		s.Log.WarnContext(ctx, "a link to a provider was refused", "provider", journey.Provider, "error", err)
	}
	if err != nil {
		return err
	}
	return s.Link(ctx, identity, flow.Subject.ID, proof)
}

// Link says that an identity is a user's.
func (s Stage) Link(ctx context.Context, identity *Identity, userID string, proof account.Proof) error {
	what := event.Event{Kind: event.ProviderLinked, Detail: s.NameOf(identity.Provider)}
	return s.Accounts.Change(ctx, userID, what, proof, func(tx *storage.Store) error { return s.link(ctx, tx, identity, userID) })
}

// Unlink removes one of a user's links. The guard runs on the account as it then is, and may veto.
func (s Stage) Unlink(ctx context.Context, link storage.UpstreamLink, proof, guard account.Proof) error {
	what := event.Event{Kind: event.ProviderUnlinked, Detail: s.NameOf(link.ProviderID)}
	return s.Accounts.Change(ctx, link.UserID, what, proof, func(tx *storage.Store) error {
		if err := tx.DeleteUpstreamLink(ctx, link.UserID, link.ID); errors.Is(err, storage.ErrNotFound) {
			return ErrNotLinked
		} else if err != nil {
			return err
		}
		return guard(ctx, tx)
	})
}

// NameOf returns a provider's name, or its ID if it is no longer configured.
func (s Stage) NameOf(providerID string) string {
	return cmp.Or(s.provider(providerID), &Provider{Provider: login.Provider{Name: providerID}}).Name
}
