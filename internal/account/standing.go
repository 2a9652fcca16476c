package account

import (
	"context"

	"keymaker/storage"
)

// SetLocked locks or unlocks an account. A lock keeps the user's grants, so that unlocking restores every device.
// It ends their browser sign-ins: nobody could sign one out meanwhile, and unlocking would bring it back.
func (s *Service) SetLocked(ctx context.Context, userID string, locked bool) error {
	return s.change(ctx, userID, func(tx *storage.Store, _ *storage.User) error {
		if !locked {
			return tx.SetLocked(ctx, userID, 0)
		}
		if err := tx.VoidProofs(ctx, userID, ""); err != nil {
			return err
		}
		return tx.SetLocked(ctx, userID, storage.At(s.Now()))
	})
}

// Deactivate closes an account for good, and signs it out everywhere. Its name stays taken.
// With erase, the homeserver is also asked to hide the user's messages from those who join a room later.
func (s *Service) Deactivate(ctx context.Context, userID string, erase bool) error {
	now := storage.At(s.Now())
	return s.change(ctx, userID, func(tx *storage.Store, _ *storage.User) error {
		if err := tx.SetDeactivated(ctx, userID, now, erase); err != nil {
			return err
		}
		if err := tx.VoidProofs(ctx, userID, ""); err != nil {
			return err
		}
		if err := tx.EndGrantsOfUser(ctx, userID, "", now); err != nil {
			return err
		}
		return tx.ForgetUser(ctx, userID)
	})
}

// Adopt records an operator's word that the homeserver's account of the same name is this user's.
func (s *Service) Adopt(ctx context.Context, userID string) error {
	return s.change(ctx, userID, func(tx *storage.Store, _ *storage.User) error { return tx.SetClaimed(ctx, userID) })
}

// change alters an account that is not deactivated, and has the homeserver told.
func (s *Service) change(ctx context.Context, userID string, alter func(*storage.Store, *storage.User) error) error {
	err := s.Store.Transact(ctx, func(tx *storage.Store) error {
		user, err := tx.HoldUser(ctx, userID)
		if err != nil {
			return err
		}
		if user.DeactivatedAt != 0 {
			return ErrDeactivated
		}
		if err := alter(tx, user); err != nil {
			return err
		}
		return tx.Enqueue(ctx, storage.Task{UserID: userID, Kind: storage.SyncUser}, storage.At(s.Now()))
	})
	if err == nil {
		s.Homeserver.Flush(ctx, userID)
	}
	return err
}
