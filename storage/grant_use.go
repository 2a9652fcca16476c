package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"gorm.io/gorm"
)

// LiveGrant is what checking a token needs to know of its grant and its user.
type LiveGrant struct {
	ID          string
	Kind        GrantKind
	UserID      string
	ClientID    string
	DeviceID    string
	Scope       string
	Refreshable bool
	Generation  int64
	FirstUsedAt Millis
	LastSeenAt  Millis
	ExpiresAt   Millis
	Localpart   string
	Standing
}

const liveGrantQuery = `SELECT g.id, g.kind, g.user_id, g.client_id, g.device_id, g.scope, g.refreshable,
	g.generation, g.first_used_at, g.last_seen_at, g.expires_at,
	COALESCE(u.localpart, ''), COALESCE(u.admin, FALSE), COALESCE(u.locked_at, 0), COALESCE(u.deactivated_at, 0)
	FROM grants g LEFT JOIN users u ON u.id = g.user_id WHERE g.handle_hash = ? AND g.ended_at = 0`

// LiveGrant finds a grant that has not ended. It is the one query behind every token check.
func (s *Store) LiveGrant(ctx context.Context, handleHash []byte) (*LiveGrant, error) {
	rows, err := s.read(ctx).Raw(liveGrantQuery, handleHash).Rows()
	if err != nil {
		return nil, fmt.Errorf("database: %w", err)
	}
	return scanLiveGrant(rows)
}

func scanLiveGrant(rows *sql.Rows) (*LiveGrant, error) {
	if !rows.Next() {
		if err := errors.Join(rows.Err(), rows.Close()); err != nil {
			return nil, fmt.Errorf("database: %w", err)
		}
		return nil, ErrNotFound
	}
	var g LiveGrant
	err := rows.Scan(&g.ID, &g.Kind, &g.UserID, &g.ClientID, &g.DeviceID, &g.Scope, &g.Refreshable,
		&g.Generation, &g.FirstUsedAt, &g.LastSeenAt, &g.ExpiresAt, &g.Localpart, &g.Admin, &g.LockedAt, &g.DeactivatedAt)
	if err := errors.Join(err, rows.Close()); err != nil {
		return nil, fmt.Errorf("database: %w", err)
	}
	return &g, nil
}

// Sighting is one use of a grant.
type Sighting struct {
	GrantID string
	At      Millis
	// IP is empty when the homeserver asked, and so the device's address is unknown.
	IP string
	// FirstUseAt, if set, is when an access token of Generation was first used.
	FirstUseAt Millis
	Generation int64
}

// AdvanceGrant moves a live grant from one generation to another. It fails with ErrConflict if it has moved or ended.
func (s *Store) AdvanceGrant(ctx context.Context, from int64, to Sighting) error {
	return changed(s.write(ctx).Exec(
		`UPDATE grants SET generation = ?, first_used_at = 0, last_seen_at = ?, ip = ?
		WHERE id = ? AND generation = ? AND ended_at = 0`,
		to.Generation, to.At, to.IP, to.GrantID, from), ErrConflict)
}

// RecordSightings writes a batch of uses in one transaction.
func (s *Store) RecordSightings(ctx context.Context, sightings []Sighting) error {
	return s.Transact(ctx, func(tx *Store) error {
		for _, seen := range sightings {
			update := tx.write(ctx).Model(&Grant{}).Where("id = ?", seen.GrantID).Updates(map[string]any{
				"last_seen_at": gorm.Expr("CASE WHEN last_seen_at < ? THEN ? ELSE last_seen_at END", seen.At, seen.At),
				"ip":           gorm.Expr("COALESCE(NULLIF(?, ''), ip)", seen.IP),
				"first_used_at": gorm.Expr("CASE WHEN generation = ? AND first_used_at = 0 THEN ? ELSE first_used_at END",
					seen.Generation, seen.FirstUseAt),
			})
			if err := outcome(update); err != nil {
				return err
			}
		}
		return nil
	})
}

// ImportedToken ties an opaque token of another server to a grant and a generation.
type ImportedToken struct {
	TokenHash  []byte `gorm:"primaryKey"`
	GrantID    string
	Type       string
	Generation int64
	// MaskedHandle is the grant's handle, readable only by someone who has the token.
	MaskedHandle []byte
	ExpiresAt    Millis
}

// CreateImportedTokens stores imported tokens.
func (s *Store) CreateImportedTokens(ctx context.Context, tokens []ImportedToken) error {
	return outcome(s.write(ctx).Create(&tokens))
}

// ImportedToken finds an imported token by its hash.
func (s *Store) ImportedToken(ctx context.Context, tokenHash []byte) (*ImportedToken, error) {
	return one[ImportedToken](s.read(ctx).Where("token_hash = ?", tokenHash))
}

// ReplaceHandle gives a live grant a new handle and expiry, which voids all its tokens.
func (s *Store) ReplaceHandle(ctx context.Context, id string, handleHash []byte, expires Millis) error {
	return changed(s.write(ctx).Model(&Grant{}).Where("id = ? AND ended_at = 0", id).
		Updates(map[string]any{"handle_hash": handleHash, "expires_at": expires}), ErrNotFound)
}
