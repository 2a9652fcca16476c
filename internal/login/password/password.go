// Package password is the stage m.login.password: the only place where a password is checked.
package password

import (
	"context"
	"errors"

	"keymaker/internal/account"
	"keymaker/internal/login"
	"keymaker/storage"
)

// Type is the stage's name.
const Type = "m.login.password"

// Stage checks passwords.
type Stage struct{ Hasher *account.Hasher }

// Type names the stage.
func (Stage) Type() string { return Type }

// Traits describes the stage.
func (Stage) Traits() login.Traits { return login.Traits{Identifies: true, Guessable: true} }

// Check proves the claimed user by their password.
func (s Stage) Check(ctx context.Context, attempt *login.Attempt) (*storage.User, error) {
	user, hash := attempt.Claim.User, ""
	if user != nil {
		hash = user.PasswordHash
	}
	if err := s.Hasher.Verify(ctx, hash, attempt.Password); errors.Is(err, account.ErrWrongPassword) {
		return nil, login.ErrWrongAnswer
	} else if err != nil {
		return nil, err
	}
	return user, nil
}
