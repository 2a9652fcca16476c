package storage

import (
	"context"

	"gorm.io/gorm/clause"
)

// AcceptedTerm records that a user accepted one version of a policy.
type AcceptedTerm struct {
	UserID     string `gorm:"primaryKey"`
	PolicyID   string `gorm:"primaryKey"`
	Version    string `gorm:"primaryKey"`
	AcceptedAt Millis
}

// AcceptTerms records acceptances. The first time of each stands.
func (s *Store) AcceptTerms(ctx context.Context, terms []AcceptedTerm) error {
	return outcome(s.write(ctx).Clauses(clause.OnConflict{DoNothing: true}).Create(&terms))
}

// AcceptedTerms lists what a user has accepted.
func (s *Store) AcceptedTerms(ctx context.Context, userID string) ([]AcceptedTerm, error) {
	return all[AcceptedTerm](s.read(ctx).Where("user_id = ?", userID))
}
