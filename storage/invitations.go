package storage

import (
	"context"

	"gorm.io/gorm"
)

// Invitation is a registration token.
type Invitation struct {
	ID          string
	TokenDigest []byte
	// Sealed is the token, which administrators may read again.
	Sealed []byte
	// UseLimit is nil for a token that may be used any number of times.
	UseLimit   *int64
	Uses       int64
	CreatedAt  Millis
	LastUsedAt Millis
	ExpiresAt  Millis
	RevokedAt  Millis
}

const usableInvitation = "revoked_at = 0 AND (expires_at = 0 OR expires_at > ?) AND (use_limit IS NULL OR uses < use_limit)"

// CreateInvitation stores an invitation. It fails with ErrConflict if its token exists.
func (s *Store) CreateInvitation(ctx context.Context, invitation *Invitation) error {
	return outcome(s.write(ctx).Create(invitation))
}

// UsableInvitation finds an invitation that has a use left.
func (s *Store) UsableInvitation(ctx context.Context, tokenDigest []byte, now Millis) (*Invitation, error) {
	return one[Invitation](s.read(ctx).Where("token_digest = ?", tokenDigest).Where(usableInvitation, now))
}

// UseInvitation counts one use. It fails with ErrConflict if there is none left.
func (s *Store) UseInvitation(ctx context.Context, id string, now Millis) error {
	return changed(s.write(ctx).Model(&Invitation{}).Where("id = ?", id).Where(usableInvitation, now).
		Updates(map[string]any{"uses": gorm.Expr("uses + 1"), "last_used_at": now}), ErrConflict)
}

// Usable reports whether an invitation has a use left.
func (i Invitation) Usable(now Millis) bool {
	return i.RevokedAt == 0 && (i.ExpiresAt == 0 || i.ExpiresAt > now) && (i.UseLimit == nil || i.Uses < *i.UseLimit)
}

// SaveInvitationTerms writes an invitation's limit, expiry and revocation, and leaves its count of uses alone.
func (s *Store) SaveInvitationTerms(ctx context.Context, invitation *Invitation) error {
	return changed(s.write(ctx).Model(invitation).Select("use_limit", "expires_at", "revoked_at").Updates(invitation), ErrNotFound)
}
