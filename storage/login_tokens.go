package storage

import "context"

// LoginToken is the row behind a token of type login.
type LoginToken struct {
	HandleHash []byte `gorm:"primaryKey"`
	UserID     string
	// AuthorizationID is set if the token came from single sign-on.
	AuthorizationID string
	// RetryHash is nil until the token is used. From then on it serves only a request with the same hash.
	RetryHash []byte
	ExpiresAt Millis
}

// CreateLoginToken stores a login token.
func (s *Store) CreateLoginToken(ctx context.Context, token *LoginToken) error {
	return outcome(s.write(ctx).Create(token))
}

// LoginToken finds a login token that has not expired, and is unused or was used by the same request.
func (s *Store) LoginToken(ctx context.Context, handleHash, retryHash []byte, now Millis) (*LoginToken, error) {
	return one[LoginToken](s.read(ctx).
		Where("handle_hash = ? AND expires_at > ? AND (retry_hash IS NULL OR retry_hash = ?)", handleHash, now, retryHash))
}

// UseLoginToken ties a token to one request. It fails with ErrConflict if another has it.
func (s *Store) UseLoginToken(ctx context.Context, handleHash, retryHash []byte) error {
	return changed(s.write(ctx).Model(&LoginToken{}).
		Where("handle_hash = ? AND (retry_hash IS NULL OR retry_hash = ?)", handleHash, retryHash).Update("retry_hash", retryHash), ErrConflict)
}
