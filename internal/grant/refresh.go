package grant

import (
	"context"
	"errors"
	"fmt"

	"keymaker/internal/macaroon"
	"keymaker/internal/peer"
	"keymaker/storage"
)

var errStale = fmt.Errorf("%w: it has been replaced by a newer one", ErrInvalid)

// CheckRefresh returns what a refresh token stands for, and changes nothing.
// The caller checks that the grant is its client's, and then calls Refresh.
func (s *Service) CheckRefresh(ctx context.Context, raw string) (*Held, error) {
	return s.usable(ctx, raw, macaroon.Refresh)
}

// Refresh yields the generation after the token's own. Asking twice gives the same refresh token, so that a lost
// answer or two tabs converge on one chain. Asking once that chain is in use means theft, and ends the grant.
func (s *Service) Refresh(ctx context.Context, held *Held) (*Tokens, error) {
	token, grant := held.Token, held.Grant
	if token.Narrowed() {
		return s.refreshNarrowed(held)
	}
	next := token.Generation + 1
	// The row is at the token's generation, or behind it if the database was restored from a backup.
	for grant.Generation < next {
		seen := storage.Sighting{GrantID: grant.ID, At: storage.At(s.Now()), IP: peer.From(ctx).Address(), Generation: next}
		err := s.Store.AdvanceGrant(ctx, grant.Generation, seen)
		if err == nil {
			return s.mint(grant, token.Handle, next, nil)
		}
		if !errors.Is(err, storage.ErrConflict) {
			return nil, err
		}
		if grant, err = s.liveGrant(ctx, token.Handle); err != nil {
			return nil, err
		}
	}
	if s.mayRetry(token, grant) {
		return s.mint(grant, token.Handle, next, nil)
	}
	if err := s.End(ctx, grant.UserID, grant.ID); err != nil {
		return nil, err
	}
	return nil, errStale
}

// mayRetry reports whether the token is of the previous generation, and its successor is still new.
func (s *Service) mayRetry(token *macaroon.Token, grant *storage.LiveGrant) bool {
	if token.Generation != grant.Generation-1 {
		return false
	}
	firstUse := s.sightings.firstUse(grant)
	return firstUse == 0 || s.Now().Before(firstUse.Time().Add(s.Lifetimes.RefreshGrace))
}

// refreshNarrowed serves a holder's copy, which must never move or end its parent's chain.
func (s *Service) refreshNarrowed(held *Held) (*Tokens, error) {
	token, grant := held.Token, held.Grant
	if token.Generation < grant.Generation && !s.mayRetry(token, grant) {
		return nil, errStale
	}
	tokens, err := s.mint(grant, token.Handle, token.Generation, token.Inherited())
	if err != nil {
		return nil, err
	}
	// The access token has one caveat more than its refresh token, which can take it over a limit.
	access, err := macaroon.Inspect(tokens.Access)
	if err != nil {
		return nil, err
	}
	tokens.Refresh, tokens.Expires = held.raw, access.Expires
	return tokens, nil
}
