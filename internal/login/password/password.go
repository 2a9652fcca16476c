// Package password is the stage m.login.password: the only place where a password is checked, ours or a directory's.
package password

import (
	"context"
	"errors"

	"keymaker/internal/account"
	"keymaker/internal/directory"
	"keymaker/internal/login"
	"keymaker/internal/ratelimit"
	"keymaker/storage"
)

// Stage checks passwords.
type Stage struct {
	Accounts *account.Service
	Limiter  *ratelimit.Limiter
	// Directory is nil without LDAP. Adopt lets its people take over the accounts that have their names.
	Directory *directory.Directory
	Adopt     bool
}

var _ login.Personal = Stage{}

// Type names the stage.
func (Stage) Type() string { return login.Password }

// Traits describes the stage.
func (Stage) Traits() login.Traits {
	return login.Traits{Purposes: []login.Purpose{login.SignIn, login.Reauthenticate}, Identifies: true, Guessable: true}
}

// SetUpFor reports whether a user has a password.
func (s Stage) SetUpFor(_ context.Context, _ *storage.Store, user *storage.User) (bool, error) {
	return user.PasswordHash != "" || s.Accounts.InDirectory(user), nil
}

// Check proves the claimed user by their password.
func (s Stage) Check(ctx context.Context, attempt *login.Attempt) (*storage.User, error) {
	user := attempt.Claim.User
	if s.asksDirectory(attempt) {
		proved, err := s.checkInDirectory(ctx, attempt)
		switch {
		case errors.Is(err, directory.ErrWrongPassword), errors.Is(err, directory.ErrNoEntry) && user != nil && user.DirectoryID != "":
			// This check only takes its time, so that the refusal looks like any other. Its own fault must not
			// replace the refusal: the guess would be refunded, and a busy hasher would make guessing free.
			_ = s.Accounts.CheckPassword(ctx, nil, attempt.Password)
			return nil, login.ErrWrongAnswer
		case !errors.Is(err, directory.ErrNoEntry):
			return proved, err
		}
	}
	if err := s.Accounts.CheckPassword(ctx, user, attempt.Password); errors.Is(err, account.ErrWrongPassword) {
		return nil, login.ErrWrongAnswer
	} else if err != nil {
		return nil, err
	}
	return user, nil
}
