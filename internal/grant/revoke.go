package grant

import (
	"context"
	"errors"

	"keymaker/internal/macaroon"
	"keymaker/storage"
)

// Owner returns the grant that a token is entitled to end. Signing out must work for a client that slept
// past its token's expiry, and for a locked user; it must not for a holder's copy, or a long-dead token.
func (s *Service) Owner(ctx context.Context, raw string) (*Held, error) {
	held, err := s.find(ctx, raw)
	switch {
	case err != nil:
		return nil, err
	case held.Token.Type != macaroon.Access && held.Token.Type != macaroon.Refresh:
		return nil, ErrInvalid
	case held.Token.Narrowed():
		return nil, ErrNarrowed
	case errors.Is(held.Token.ValidAt(s.Now()), ErrExpired) && held.Token.Generation < held.Grant.Generation-1:
		return nil, errStale
	}
	return held, nil
}

// Revoke ends the grant of an access or refresh token.
func (s *Service) Revoke(ctx context.Context, raw string) error {
	held, err := s.Owner(ctx, raw)
	if err != nil {
		return err
	}
	return s.End(ctx, held.Grant.UserID, held.Grant.ID)
}

// End ends one of a user's grants, and has its device removed from the homeserver.
func (s *Service) End(ctx context.Context, userID, grantID string) error {
	if err := s.Store.EndGrant(ctx, grantID, storage.At(s.Now())); err != nil {
		return err
	}
	s.Homeserver.Flush(ctx, userID)
	return nil
}
