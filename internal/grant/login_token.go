package grant

import (
	"context"
	"errors"
	"fmt"
	"time"

	"keymaker/internal/macaroon"
	"keymaker/internal/secret"
	"keymaker/storage"
)

// LoginTokenLifetime is what the Matrix specification recommends.
const LoginTokenLifetime = 2 * time.Minute

// IssueLoginToken makes a token that one login can exchange for a grant. In the same transaction,
// prove uses up whatever entitles the user to it. The authorization is that of a single sign-on, or empty.
func (s *Service) IssueLoginToken(ctx context.Context, user *storage.User, authorizationID string, prove func(context.Context, *storage.Store) error) (string, error) {
	handle, expires := secret.New(), s.Now().Add(LoginTokenLifetime)
	err := s.Store.Transact(ctx, func(tx *storage.Store) error {
		if err := prove(ctx, tx); err != nil {
			return err
		}
		return tx.CreateLoginToken(ctx, &storage.LoginToken{
			HandleHash: secret.Hash(handle), UserID: user.ID, AuthorizationID: authorizationID, ExpiresAt: storage.At(expires),
		})
	})
	if err != nil {
		return "", err
	}
	keyID, key := s.Keys.TokenKey()
	return macaroon.Mint(key, macaroon.Identifier{KeyID: keyID, Handle: handle},
		macaroon.Conditions{Type: macaroon.Login, UserID: s.ServerName.UserID(user.Localpart), Expires: expires})
}

// CheckLoginToken finds the row of a login token that is unused, or was used by the request with this hash.
func (s *Service) CheckLoginToken(ctx context.Context, raw string, retryHash []byte) (*storage.LoginToken, *storage.User, error) {
	token, err := macaroon.Verify(raw, s.Keys.TokenKeyByID)
	if err == nil {
		err = token.ValidAt(s.Now())
	}
	if err != nil {
		return nil, nil, err
	}
	if token.Type != macaroon.Login || token.Limited() {
		return nil, nil, fmt.Errorf("%w: it is not a login token", ErrInvalid)
	}
	// The grant that it yields would have none of its limits.
	if token.Limited() {
		return nil, nil, ErrLimited
	}
	row, err := s.Store.LoginToken(ctx, secret.Hash(token.Handle), retryHash, storage.At(s.Now()))
	if errors.Is(err, storage.ErrNotFound) {
		return nil, nil, fmt.Errorf("%w: it has been used", ErrInvalid)
	}
	if err != nil {
		return nil, nil, err
	}
	user, err := s.Store.User(ctx, row.UserID)
	return row, user, err
}
