// Package invitation is the stage m.login.registration_token, and the making of such tokens.
package invitation

import (
	"context"
	"errors"
	"regexp"
	"strings"
	"time"

	"keymaker/internal/keys"
	"keymaker/internal/login"
	"keymaker/storage"
)

// The refusals of this package.
var (
	ErrMalformed = errors.New("a registration token has 1 to 64 of the characters A-Z a-z 0-9 . _ ~ -")
	ErrExists    = errors.New("that registration token exists already")
	ErrUsedUp    = errors.New("the registration token has expired, or has no use left")
)

var tokenForm = regexp.MustCompile(`^[A-Za-z0-9._~-]{1,64}$`)

// Stage checks registration tokens.
type Stage struct {
	Store  *storage.Store
	Master *keys.Master
	Now    func() time.Time
}

var _ login.Redeemer = Stage{}

// Type names the stage.
func (Stage) Type() string { return login.RegistrationToken }

// Traits describes the stage.
func (Stage) Traits() login.Traits {
	return login.Traits{Purposes: []login.Purpose{login.Register}, Guessable: true}
}

// Check passes a token that has a use left. The use is counted only when the account is made,
// so that an abandoned registration costs none.
func (s Stage) Check(ctx context.Context, attempt *login.Attempt) (*storage.User, error) {
	digest := s.Master.Digest("invitation", strings.TrimSpace(attempt.Token))
	row, err := s.Store.UsableInvitation(ctx, digest, storage.At(s.Now()))
	if errors.Is(err, storage.ErrNotFound) {
		return nil, login.ErrWrongAnswer
	}
	if err == nil {
		login.SetNote(attempt.Flow, login.RegistrationToken, row.ID)
	}
	return nil, err
}

// Redeem counts the use.
func (s Stage) Redeem(ctx context.Context, tx *storage.Store, flow *login.Flow) error {
	err := tx.UseInvitation(ctx, login.Note[string](flow, login.RegistrationToken), storage.At(s.Now()))
	if errors.Is(err, storage.ErrConflict) {
		return ErrUsedUp
	}
	return err
}
