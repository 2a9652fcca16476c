package storage

import (
	"context"

	"gorm.io/gorm"
)

// Standing is what decides whether a user may act, and how far.
type Standing struct {
	Admin         bool
	LockedAt      Millis
	DeactivatedAt Millis
}

// User is an account. It is never deleted, so that its name is never given out again.
type User struct {
	ID           string
	Localpart    string
	PasswordHash string
	DisplayName  string
	// DirectoryID is the LDAP entry that has this user's password, if one does.
	DirectoryID string
	// Claimed says that the name on the homeserver is known to be this user's.
	Claimed bool
	// Erased asks the homeserver to forget a deactivated user's messages.
	Erased bool
	// Epoch rises when a credential changes, which voids proofs made before.
	Epoch     int64
	CreatedAt Millis
	Standing
}

// CreateUser stores a user. It fails with ErrConflict if the localpart is taken.
func (s *Store) CreateUser(ctx context.Context, user *User) error {
	return outcome(s.write(ctx).Create(user))
}

// User finds a user by ID.
func (s *Store) User(ctx context.Context, id string) (*User, error) {
	return one[User](s.read(ctx).Where("id = ?", id))
}

// UsersNamed lists the users whose localpart is this one in any case. Only imported names can be several.
func (s *Store) UsersNamed(ctx context.Context, localpart string) ([]User, error) {
	return all[User](s.read(ctx).Where("lower(localpart) = lower(?)", localpart).Order("id"))
}

// HoldUser reads a user and keeps others from changing the row until the transaction ends.
// Whatever gives or takes away access starts with it, so that the two cannot pass each other.
func (s *Store) HoldUser(ctx context.Context, id string) (*User, error) {
	if err := s.updateUser(ctx, id, map[string]any{"epoch": gorm.Expr("epoch")}); err != nil {
		return nil, err
	}
	return s.User(ctx, id)
}

// SetPasswordHash replaces a user's password.
func (s *Store) SetPasswordHash(ctx context.Context, id, hash string) error {
	return s.updateUser(ctx, id, map[string]any{"password_hash": hash})
}

// SetDisplayName replaces a user's display name.
func (s *Store) SetDisplayName(ctx context.Context, id, name string) error {
	return s.updateUser(ctx, id, map[string]any{"display_name": name})
}

// SetLocked locks a user as of a time, or with zero unlocks them.
func (s *Store) SetLocked(ctx context.Context, id string, at Millis) error {
	return s.updateUser(ctx, id, map[string]any{"locked_at": at})
}

// SetAdmin promotes or demotes a user.
func (s *Store) SetAdmin(ctx context.Context, id string, admin bool) error {
	return s.updateUser(ctx, id, map[string]any{"admin": admin})
}

// SetClaimed records that the name on the homeserver is this user's.
func (s *Store) SetClaimed(ctx context.Context, id string) error {
	return s.updateUser(ctx, id, map[string]any{"claimed": true})
}

// SetDeactivated closes an account as of a time. Unless the account is erased its password hash stays,
// so that its owner, and nobody else, can be told why they cannot sign in.
func (s *Store) SetDeactivated(ctx context.Context, id string, at Millis, erase bool) error {
	columns := map[string]any{"deactivated_at": at, "erased": erase}
	if erase {
		columns["password_hash"], columns["display_name"] = "", ""
	}
	return s.updateUser(ctx, id, columns)
}

// VoidProofs ends all that a user has proved but not yet turned into a grant: browser sign-ins,
// except the one named, open flows, codes and login tokens.
func (s *Store) VoidProofs(ctx context.Context, userID, keepBrowserSessionID string) error {
	return s.Transact(ctx, func(tx *Store) error {
		if err := tx.updateUser(ctx, userID, map[string]any{"epoch": gorm.Expr("epoch + 1")}); err != nil {
			return err
		}
		for _, table := range []string{"flows", "codes", "login_tokens", "device_codes"} {
			if err := tx.deleteOfUser(ctx, table, userID); err != nil {
				return err
			}
		}
		if err := outcome(tx.write(ctx).Where("account = ?", userID).Delete(&Validation{})); err != nil {
			return err
		}
		return outcome(tx.write(ctx).Where("user_id = ? AND id <> ?", userID, keepBrowserSessionID).Delete(&BrowserSession{}))
	})
}

// ForgetUser deletes what a deactivated account no longer needs.
func (s *Store) ForgetUser(ctx context.Context, userID string) error {
	for _, table := range []string{"addresses", "consents", "factors"} {
		if err := s.deleteOfUser(ctx, table, userID); err != nil {
			return err
		}
	}
	return nil
}

// SignedInFrom reports whether a user has a live browser sign-in or grant from an IP address.
func (s *Store) SignedInFrom(ctx context.Context, userID, ip string) (bool, error) {
	found, err := exists(s.read(ctx).Model(&BrowserSession{}).Where("user_id = ? AND ip = ?", userID, ip))
	if found || err != nil {
		return found, err
	}
	return exists(s.read(ctx).Model(&Grant{}).Where("user_id = ? AND ip = ? AND ended_at = 0", userID, ip))
}

func (s *Store) updateUser(ctx context.Context, id string, columns map[string]any) error {
	return changed(s.write(ctx).Model(&User{}).Where("id = ?", id).Updates(columns), ErrNotFound)
}

func (s *Store) deleteOfUser(ctx context.Context, table, userID string) error {
	return outcome(s.write(ctx).Exec("DELETE FROM "+table+" WHERE user_id = ?", userID))
}
