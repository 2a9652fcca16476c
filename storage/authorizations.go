package storage

import (
	"context"

	"gorm.io/gorm/clause"
)

// Authorization is an app's request for access, while it waits for the user.
type Authorization struct {
	ID          string
	Kind        string
	BrowserHash []byte
	// Request is what was asked for, as JSON.
	Request    string
	CreatedAt  Millis
	FinishedAt Millis
	ExpiresAt  Millis
}

// CreateAuthorization stores a request.
func (s *Store) CreateAuthorization(ctx context.Context, authorization *Authorization) error {
	return outcome(s.write(ctx).Create(authorization))
}

// Authorization finds a request that has not expired.
func (s *Store) Authorization(ctx context.Context, id string, now Millis) (*Authorization, error) {
	return one[Authorization](s.read(ctx).Where("id = ? AND expires_at > ?", id, now))
}

// FinishAuthorization records that the app has its tokens.
func (s *Store) FinishAuthorization(ctx context.Context, id string, now Millis) error {
	return outcome(s.write(ctx).Model(&Authorization{}).Where("id = ?", id).Update("finished_at", now))
}

// Consent is one permission that a user has given a client for good.
type Consent struct {
	UserID     string `gorm:"primaryKey"`
	ClientID   string `gorm:"primaryKey"`
	Permission string `gorm:"primaryKey"`
	CreatedAt  Millis
}

// RememberConsents stores the consents that are new.
func (s *Store) RememberConsents(ctx context.Context, consents []Consent) error {
	return outcome(s.write(ctx).Clauses(clause.OnConflict{DoNothing: true}).Create(&consents))
}

// Consents lists what a user has agreed to, by client.
func (s *Store) Consents(ctx context.Context, userID string) ([]Consent, error) {
	return all[Consent](s.read(ctx).Where("user_id = ?", userID).Order("client_id, permission"))
}

// ForgetConsents has a user asked again by a client.
func (s *Store) ForgetConsents(ctx context.Context, userID, clientID string) error {
	return outcome(s.write(ctx).Where("user_id = ? AND client_id = ?", userID, clientID).Delete(&Consent{}))
}
