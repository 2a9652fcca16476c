package homeserver

import (
	"context"
	"errors"
	"fmt"
	"time"

	"keymaker/storage"
)

const (
	outboxBatch = 100
	maxBackoff  = 30 * time.Second
	// How long an answer to the user waits for the homeserver to hear of their change.
	flushWait = 2 * time.Second
)

// Deliver carries out the tasks that are due. Any number of processes may do so at once.
func (s *Sync) Deliver(ctx context.Context) error {
	for {
		tasks, err := s.Store.DueTasks(ctx, storage.At(s.Now()), outboxBatch)
		if err != nil {
			return err
		}
		seen, delivered := map[string]bool{}, 0
		for _, task := range tasks {
			if seen[task.UserID] {
				continue
			}
			seen[task.UserID] = true
			if err := s.deliverFor(ctx, task.UserID, 0); err == nil {
				delivered++
			} else if !errors.Is(err, errLeaseHeld) {
				// The homeserver is probably down. The failed task is postponed, so it blocks no other for long.
				return err
			}
		}
		if len(tasks) < outboxBatch || delivered == 0 {
			return nil
		}
	}
}

// Flush tries to carry out a user's tasks now, and waits a moment for that. Synapse caches what we said
// of a token until its device is deleted, so this is what makes a sign-out take effect at once.
// Whatever fails here stays in the outbox.
func (s *Sync) Flush(ctx context.Context, userID string) {
	if userID == "" || s.Server == nil {
		return
	}
	done := make(chan struct{})
	s.flushes.Go(func() {
		defer close(done)
		if err := s.deliverFor(ctx, userID, flushWait); err != nil && !errors.Is(err, errLeaseHeld) {
			s.Log.WarnContext(ctx, "the homeserver will be told later", "error", err)
		}
	})
	select {
	case <-done:
	case <-time.After(flushWait):
	}
}

// Wait returns when the flushes that outlasted their callers have ended. A process that left before would leave
// their leases behind, and keep those users from signing in until they ran out.
func (s *Sync) Wait() { s.flushes.Wait() }

func (s *Sync) deliverFor(ctx context.Context, userID string, wait time.Duration) error {
	return s.underLease(ctx, userID, wait, func(ctx context.Context, _ lease) error {
		// Tasks are read before the user, so that a change made after the read leaves a newer task behind.
		tasks, err := s.Store.TasksOfUser(ctx, userID)
		if err != nil {
			return err
		}
		user, err := s.Store.User(ctx, userID)
		if err != nil {
			return err
		}
		started := time.Now()
		for _, task := range tasks {
			// The rest waits for the next round, rather than run into the time limit in the middle of a call.
			if task.DueAt > storage.At(s.Now()) || time.Since(started) > workTimeout/3 {
				continue
			}
			if err := s.carryOut(ctx, user, task); err != nil {
				retry := s.Now().Add(min(time.Second<<min(task.Attempts, 10), maxBackoff))
				return errors.Join(fmt.Errorf("%s of %s: %w", task.Kind, user.Localpart, err),
					s.Store.PostponeTask(context.WithoutCancel(ctx), task, storage.At(retry)))
			}
		}
		return nil
	})
}

func (s *Sync) carryOut(ctx context.Context, user *storage.User, task storage.Task) error {
	var err error
	switch {
	case s.Server == nil:
	case task.Kind == storage.SyncUser:
		err = s.syncUser(ctx, user)
	case !user.Claimed:
	case task.Kind == storage.SyncDisplayName:
		err = s.syncDisplayName(ctx, user)
	case task.Kind == storage.Reactivate:
		err = s.reactivate(ctx, user)
	case task.Kind == storage.CreateDevice:
		err = s.createDevice(ctx, user, task.DeviceID)
	default:
		err = s.removeDevice(ctx, user, task.DeviceID)
	}
	if IsNameRefusal(err) {
		s.Log.WarnContext(ctx, "a user cannot sign in; if the homeserver's account is theirs, run: keymaker user adopt",
			"localpart", user.Localpart, "error", err)
	} else if err != nil && !errors.Is(err, ErrUnknownUser) && !errors.Is(err, ErrDeactivated) {
		return err
	}
	return s.Store.FinishTask(ctx, task)
}

func (s *Sync) syncUser(ctx context.Context, user *storage.User) error {
	if user.DeactivatedAt != 0 {
		if !user.Claimed {
			return nil
		}
		return s.Server.DeactivateUser(ctx, user.Localpart, user.Erased)
	}
	if err := s.ensureUser(ctx, user); err != nil {
		return err
	}
	return s.provision(ctx, user, "")
}

func (s *Sync) syncDisplayName(ctx context.Context, user *storage.User) error {
	if user.DeactivatedAt != 0 {
		return nil
	}
	return s.Server.SetDisplayName(ctx, user.Localpart, user.DisplayName)
}

func (s *Sync) reactivate(ctx context.Context, user *storage.User) error {
	theirs, err := s.Server.QueryUser(ctx, user.Localpart)
	if err != nil || user.DeactivatedAt != 0 {
		return err
	}
	if theirs.Deactivated {
		if err := s.Server.ReactivateUser(ctx, user.Localpart); err != nil {
			return err
		}
	}
	return s.provision(ctx, user, "")
}

func (s *Sync) createDevice(ctx context.Context, user *storage.User, deviceID string) error {
	inUse, err := s.Store.DeviceInUse(ctx, user.ID, deviceID)
	if err != nil || !inUse {
		return err
	}
	if err := s.Server.UpsertDevice(ctx, user.Localpart, Device{ID: deviceID}); !errors.Is(err, ErrDeviceRefused) {
		return err
	}
	return nil
}

func (s *Sync) removeDevice(ctx context.Context, user *storage.User, deviceID string) error {
	inUse, err := s.Store.DeviceInUse(ctx, user.ID, deviceID)
	if err != nil || inUse {
		return err
	}
	return s.Server.DeleteDevice(ctx, user.Localpart, deviceID)
}
