package account

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"keymaker/internal/event"
	"keymaker/storage"
)

// The refusals of a change to an account.
var (
	ErrWeakPassword  = fmt.Errorf("the password is too easy to guess: use %d characters or more, such as a few unrelated words", minPassword)
	ErrNoSuchAddress = errors.New("the account has no such address")
)

// Proof uses up whatever entitles someone to a change, in the transaction that makes it.
type Proof func(ctx context.Context, tx *storage.Store) error

// NoProof is the proof of an operator, who needs none.
func NoProof(context.Context, *storage.Store) error { return nil }

// HashNewPassword checks a password that a user chose, and returns its stored form.
func (s *Service) HashNewPassword(ctx context.Context, password, localpart string) (string, error) {
	if len(password) > MaxPassword {
		return "", ErrPasswordTooLong
	}
	if guessable(password, localpart, string(s.ServerName)) {
		return "", ErrWeakPassword
	}
	return s.Hasher.Hash(ctx, password)
}

// Keep names the sign-ins that survive a change: the ones that asked for it. Either may be empty.
type Keep struct{ GrantID, BrowserSessionID string }

// PasswordChange is a new password, and what ends with the old one.
type PasswordChange struct {
	Hash           string
	SignOutDevices bool
	Keep           Keep
}

// SetPassword replaces a password. Other browsers, and all that was proved with the old one, always end.
func (s *Service) SetPassword(ctx context.Context, userID string, change PasswordChange, proof Proof) error {
	return s.Change(ctx, userID, event.Event{Kind: event.PasswordChanged}, proof, func(tx *storage.Store) error {
		if err := s.RefuseDirectoryUser(ctx, tx, userID); err != nil {
			return err
		}
		if err := tx.SetPasswordHash(ctx, userID, change.Hash); err != nil {
			return err
		}
		if change.SignOutDevices {
			return s.signOut(ctx, tx, userID, change.Keep)
		}
		return tx.VoidProofs(ctx, userID, change.Keep.BrowserSessionID)
	})
}

// SignOutEverywhere ends all of a user's devices and browsers, and whatever could still become one.
func (s *Service) SignOutEverywhere(ctx context.Context, userID string, keep Keep, proof Proof) error {
	return s.Change(ctx, userID, event.Event{Kind: event.SignedOutAll}, proof, func(tx *storage.Store) error { return s.signOut(ctx, tx, userID, keep) })
}

func (s *Service) signOut(ctx context.Context, tx *storage.Store, userID string, keep Keep) error {
	if err := tx.VoidProofs(ctx, userID, keep.BrowserSessionID); err != nil {
		return err
	}
	return tx.EndGrantsOfUser(ctx, userID, keep.GrantID, storage.At(s.Now()))
}

// SignOutDevices ends some of a user's devices, and has them removed from the homeserver.
func (s *Service) SignOutDevices(ctx context.Context, userID string, deviceIDs []string, proof Proof) error {
	return s.Change(ctx, userID, event.Event{Kind: event.DeviceSignedOut, Detail: strings.Join(deviceIDs, ", ")}, proof, func(tx *storage.Store) error {
		return tx.EndDevices(ctx, userID, deviceIDs, storage.At(s.Now()))
	})
}

// EndGrant ends a grant, whether or not it has a device, or even a user.
func (s *Service) EndGrant(ctx context.Context, grant *storage.Grant, proof Proof) error {
	if grant.UserID == "" {
		return s.Store.Transact(ctx, func(tx *storage.Store) error {
			if err := tx.EndGrant(ctx, grant.ID, storage.At(s.Now())); err != nil {
				return err
			}
			return event.Event{Kind: event.ClientSignedOut, Detail: grant.ClientID}.Record(ctx, tx, "", s.Now())
		})
	}
	return s.Change(ctx, grant.UserID, event.Event{Kind: event.DeviceSignedOut, Detail: cmp.Or(grant.DeviceID, grant.Name)}, proof, func(tx *storage.Store) error {
		return tx.EndGrant(ctx, grant.ID, storage.At(s.Now()))
	})
}

// AddAddress gives a user an address that has been verified.
func (s *Service) AddAddress(ctx context.Context, userID string, address Address, proof Proof) error {
	return s.Change(ctx, userID, event.Event{Kind: event.AddressAdded, Detail: address.String()}, proof, func(tx *storage.Store) error {
		if err := s.insertAddress(ctx, tx, userID, address); err != nil {
			return err
		}
		return s.resync(ctx, tx, userID)
	})
}

// RemoveAddress takes an address from a user. The guard runs on the account as it then is, and may veto.
func (s *Service) RemoveAddress(ctx context.Context, userID string, address Address, proof, guard Proof) error {
	return s.Change(ctx, userID, event.Event{Kind: event.AddressRemoved, Detail: address.String()}, proof, func(tx *storage.Store) error {
		if err := tx.DeleteAddress(ctx, userID, address.Medium, address.Value); errors.Is(err, storage.ErrNotFound) {
			return ErrNoSuchAddress
		} else if err != nil {
			return err
		}
		if err := guard(ctx, tx); err != nil {
			return err
		}
		return s.resync(ctx, tx, userID)
	})
}

// Available reads the name that a newcomer wants, and checks that it is free here and on the homeserver.
func (s *Service) Available(ctx context.Context, name string) (localpart string, err error) {
	if localpart, err = s.freeLocalpart(ctx, name); err != nil {
		return "", err
	}
	return localpart, s.Homeserver.CheckLocalpart(ctx, localpart)
}
