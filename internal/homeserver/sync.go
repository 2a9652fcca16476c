package homeserver

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"keymaker/storage"
)

// A sign-in that fails halfway may be retried for as long as its code lives; only then is its device a stray.
const strayDelay = 15 * time.Minute

// Sync carries our records to the homeserver.
type Sync struct {
	Store *storage.Store
	// Server is nil when no homeserver is configured.
	Server Server
	Now    func() time.Time
	Log    *slog.Logger

	flushes sync.WaitGroup
}

// CheckLocalpart asks whether a newcomer may have a name.
func (s *Sync) CheckLocalpart(ctx context.Context, localpart string) error {
	if s.Server == nil {
		return nil
	}
	return s.Server.CheckLocalpart(ctx, localpart)
}

// SignIn makes sure that the user and the device exist on the homeserver, and then runs commit in a transaction.
// The device's ID is empty for a grant that has none. If the homeserver fails, commit never runs.
func (s *Sync) SignIn(ctx context.Context, userID string, device Device, commit func(context.Context, *storage.Store) error) error {
	if s.Server == nil {
		return s.Store.Transact(ctx, func(tx *storage.Store) error { return commit(ctx, tx) })
	}
	stray := storage.Task{UserID: userID, Kind: storage.RemoveStrayDevice, DeviceID: device.ID, DueAt: storage.At(s.Now().Add(strayDelay))}
	return s.underLease(ctx, userID, signInWait, func(ctx context.Context, held lease) error {
		user, err := s.Store.User(ctx, userID)
		if err != nil {
			return err
		}
		if err := s.ensureUser(ctx, user); err != nil {
			return err
		}
		if device.ID != "" {
			if err := s.ensureDevice(ctx, user, device, stray); err != nil {
				return err
			}
		}
		return s.Store.Transact(ctx, func(tx *storage.Store) error {
			if err := s.confirm(ctx, tx, held); err != nil {
				return err
			}
			if err := commit(ctx, tx); err != nil {
				return err
			}
			return tx.DropTask(ctx, stray)
		})
	})
}

// ensureUser makes the user on the homeserver if they are missing. It never takes over an account that is not theirs.
func (s *Sync) ensureUser(ctx context.Context, user *storage.User) error {
	theirs, err := s.Server.QueryUser(ctx, user.Localpart)
	switch {
	case errors.Is(err, ErrUnknownUser):
		return s.createUser(ctx, user)
	case err != nil:
		return err
	case !user.Claimed:
		return ErrNameTaken
	case theirs.Deactivated:
		return ErrDeactivated
	}
	return nil
}

func (s *Sync) createUser(ctx context.Context, user *storage.User) error {
	if !user.Claimed {
		if err := s.Server.CheckLocalpart(ctx, user.Localpart); err != nil {
			return err
		}
		// The claim comes first: after a crash in between, the account that we made must count as ours.
		if err := s.Store.SetClaimed(ctx, user.ID); err != nil {
			return err
		}
		user.Claimed = true
	}
	return s.provision(ctx, user, user.DisplayName)
}

func (s *Sync) provision(ctx context.Context, user *storage.User, displayName string) error {
	emails, err := s.Store.AddressesOf(ctx, user.ID, storage.Email)
	if err != nil {
		return err
	}
	return s.Server.ProvisionUser(ctx, Profile{Localpart: user.Localpart, DisplayName: displayName, Emails: emails, Locked: user.LockedAt != 0})
}

func (s *Sync) ensureDevice(ctx context.Context, user *storage.User, device Device, stray storage.Task) error {
	tasks, err := s.Store.TasksOfUser(ctx, user.ID)
	if err != nil {
		return err
	}
	// A device that was signed out must lose its old encryption keys before its ID is used again.
	for _, task := range tasks {
		if task.Kind == storage.RemoveDevice && task.DeviceID == device.ID {
			if err := s.carryOut(ctx, user, task); err != nil {
				return err
			}
		}
	}
	inUse, err := s.Store.DeviceInUse(ctx, user.ID, device.ID)
	if err != nil {
		return err
	}
	if inUse {
		device.Name = "" // the user may have renamed it
	} else if err := s.Store.Enqueue(ctx, stray, storage.At(s.Now())); err != nil {
		return err
	}
	return s.Server.UpsertDevice(ctx, user.Localpart, device)
}
