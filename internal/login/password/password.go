// Package password is the stage m.login.password: the only place where a password is checked.
package password

import (
	"context"
	"errors"

	"keymaker/internal/account"
	"keymaker/internal/login"
	"keymaker/storage"
)

// Stage checks passwords.
type Stage struct{ Accounts *account.Service }

var _ login.Personal = Stage{}

// Type names the stage.
func (Stage) Type() string { return login.Password }

// Traits describes the stage.
func (Stage) Traits() login.Traits {
	return login.Traits{Purposes: []login.Purpose{login.SignIn, login.Reauthenticate}, Identifies: true, Guessable: true}
}

// SetUpFor reports whether a user has a password.
func (Stage) SetUpFor(_ context.Context, _ *storage.Store, user *storage.User) (bool, error) {
	return user.PasswordHash != "", nil
}

// Check proves the claimed user by their password.
func (s Stage) Check(ctx context.Context, attempt *login.Attempt) (*storage.User, error) {
	user := attempt.Claim.User
	if err := s.Accounts.CheckPassword(ctx, user, attempt.Password); errors.Is(err, account.ErrWrongPassword) {
		return nil, login.ErrWrongAnswer
	} else if err != nil {
		return nil, err
	}
	return user, nil
}
