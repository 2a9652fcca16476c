package homeserver

import (
	"context"
	"errors"
	"fmt"
	"time"

	"keymaker/internal/secret"
	"keymaker/storage"
)

const (
	// The lease outlasts the work done under it, so that a call in flight never meets the next holder's.
	leaseLength = 30 * time.Second
	workTimeout = 15 * time.Second
	signInWait  = 10 * time.Second
	leasePoll   = 10 * time.Millisecond
)

var errLeaseHeld = errors.New("another change to this account is still under way")

type lease struct{ userID, holder string }

// underLease runs work while holding the user's lease, and waits for it at most as long as given.
// Work runs to its end even if the caller goes away, so that what happened on the homeserver is known.
func (s *Sync) underLease(ctx context.Context, userID string, wait time.Duration, work func(context.Context, lease) error) error {
	held := lease{userID: userID, holder: secret.New()}
	if err := s.acquire(ctx, held, wait); err != nil {
		return err
	}
	ctx = context.WithoutCancel(ctx)
	workCtx, cancel := context.WithTimeout(ctx, workTimeout)
	defer cancel()
	err := work(workCtx, held)
	// After an unanswered call the lease is left to run out. So is one that cannot be released.
	if !errors.Is(err, ErrUnanswered) {
		ctx, cancel := context.WithTimeout(ctx, workTimeout)
		defer cancel()
		if releaseErr := s.Store.ReleaseLease(ctx, held.userID, held.holder); releaseErr != nil {
			s.Log.WarnContext(ctx, "a lease was not released, and will run out", "user", userID, "error", releaseErr)
		}
	}
	return err
}

func (s *Sync) acquire(ctx context.Context, wanted lease, wait time.Duration) error {
	deadline := time.Now().Add(wait)
	// A write that is cancelled may still land, and the lease would then block the user until it ran out.
	writeCtx, cancel := context.WithTimeout(context.WithoutCancel(ctx), wait+workTimeout)
	defer cancel()
	for pause := leasePoll; ; pause = min(2*pause, 20*leasePoll) {
		err := s.Store.AcquireLease(writeCtx, wanted.userID, wanted.holder, storage.At(s.Now()), leaseLength)
		if !errors.Is(err, storage.ErrConflict) {
			return err
		}
		if time.Now().After(deadline) {
			return errLeaseHeld
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("wait for a lease: %w", ctx.Err())
		case <-time.After(pause):
		}
	}
}

// confirm fails if the lease ran out and another holder took it, as after a long pause of this process.
func (s *Sync) confirm(ctx context.Context, tx *storage.Store, held lease) error {
	err := tx.AcquireLease(ctx, held.userID, held.holder, storage.At(s.Now()), leaseLength)
	if errors.Is(err, storage.ErrConflict) {
		return errLeaseHeld
	}
	return err
}
