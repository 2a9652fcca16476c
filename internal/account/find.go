package account

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"keymaker/internal/secret"
	"keymaker/storage"
)

// Identifier is how someone names an account: by one of these two.
type Identifier struct {
	// Name is as typed into a sign-in form: a localpart, a Matrix ID, an email address, or a phone number with its +.
	Name    string
	Address Address
}

// IsZero reports whether nobody is named.
func (id Identifier) IsZero() bool { return trim(id.Name) == "" && id.Address.Value == "" }

// Claim is who someone says they are.
type Claim struct {
	// User is nil if the identifier is nobody's.
	User *storage.User
	// Key is the same for every spelling of one identity, so that they share one rate limit.
	Key string
}

// ClaimOf is the claim to be a known user.
func ClaimOf(user *storage.User) Claim { return Claim{User: user, Key: user.ID} }

// ClaimOfNobody is the claim to a name or an address that no user has.
func ClaimOfNobody(identifier string) Claim {
	return Claim{Key: hex.EncodeToString(secret.Hash(strings.ToLower(identifier)))}
}

// Resolve finds who an identifier names. That it names nobody is no error, so that callers treat both cases alike.
func (s *Service) Resolve(ctx context.Context, id Identifier) (Claim, error) {
	if address, err := ParseAddress(id.Name); err == nil {
		id.Address = address
	}
	var user *storage.User
	var err error
	key := id.Address.Value
	if key != "" {
		user, err = s.Store.UserByAddress(ctx, id.Address.Medium, key)
		// A localpart may look like a phone number.
		if errors.Is(err, storage.ErrNotFound) && id.Address.Medium == storage.Phone && id.Name != "" {
			user, err = s.userNamed(ctx, trim(id.Name))
		}
	} else if key, err = s.ServerName.Localpart(id.Name); err == nil {
		user, err = s.userNamed(ctx, key)
	}
	if errors.Is(err, storage.ErrNotFound) {
		return ClaimOfNobody(key), nil
	}
	if err != nil {
		return Claim{}, err
	}
	return ClaimOf(user), nil
}

// Find returns the user with a localpart, Matrix ID or email address, or fails with ErrUnknownUser.
func (s *Service) Find(ctx context.Context, name string) (*storage.User, error) {
	claim, err := s.Resolve(ctx, Identifier{Name: name})
	if err == nil && claim.User == nil {
		err = fmt.Errorf("%w: %q", ErrUnknownUser, name)
	}
	return claim.User, err
}

// userNamed ignores case, unless imported names differ by nothing else: then only an exact match counts.
func (s *Service) userNamed(ctx context.Context, localpart string) (*storage.User, error) {
	users, err := s.Store.UsersNamed(ctx, localpart)
	if err != nil {
		return nil, err
	}
	if len(users) > 1 {
		users = slices.DeleteFunc(users, func(user storage.User) bool { return user.Localpart != localpart })
	}
	if len(users) == 0 {
		return nil, storage.ErrNotFound
	}
	return &users[0], nil
}
