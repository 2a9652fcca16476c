package storage

import "context"

// Code is an authorization code. The row outlives its redemption, so that a replay can be told from a guess.
type Code struct {
	CodeHash         []byte `gorm:"primaryKey"`
	AuthorizationID  string
	ClientID         string
	UserID           string
	BrowserSessionID string
	Scope            string
	RedirectURI      string
	// Challenge is the PKCE challenge. It lives here so that it cannot be lost apart from its code.
	Challenge string
	Nonce     string
	// GrantID is empty until the code is redeemed.
	GrantID         string
	AuthenticatedAt Millis
	ExpiresAt       Millis
}

// CreateCode stores a code.
func (s *Store) CreateCode(ctx context.Context, code *Code) error {
	return outcome(s.write(ctx).Create(code))
}

// Code finds a code that has not expired.
func (s *Store) Code(ctx context.Context, codeHash []byte, now Millis) (*Code, error) {
	return one[Code](s.read(ctx).Where("code_hash = ? AND expires_at > ?", codeHash, now))
}

// RedeemCode ties a code to its grant. It fails with ErrConflict if the code, or another code
// of the same authorization, has one already.
func (s *Store) RedeemCode(ctx context.Context, code *Code, grantID string, now Millis) error {
	redeem := s.write(ctx).Model(&Code{}).Where("code_hash = ? AND grant_id = ''", code.CodeHash).Update("grant_id", grantID)
	if err := changed(redeem, ErrConflict); err != nil {
		return err
	}
	return s.FinishAuthorization(ctx, code.AuthorizationID, now)
}
