package account

import (
	"context"

	"keymaker/storage"
)

// SetLocked locks or unlocks an account. A lock keeps the user's grants, so that unlocking restores every device.
// It ends their browser sign-ins: nobody could sign one out meanwhile, and unlocking would bring it back.
func (s *Service) SetLocked(ctx context.Context, userID string, locked bool) error {
	var since storage.Millis
	if locked {
		since = storage.At(s.Now())
	}
	return s.change(ctx, userID, NoProof, func(tx *storage.Store) error {
		if locked {
			if err := tx.VoidProofs(ctx, userID, ""); err != nil {
				return err
			}
		}
		if err := tx.SetLocked(ctx, userID, since); err != nil {
			return err
		}
		return s.resync(ctx, tx, userID)
	})
}

// Deactivate closes an account for good, and signs it out everywhere. Its name stays taken.
// With erase, the homeserver is also asked to hide the user's messages from those who join a room later.
func (s *Service) Deactivate(ctx context.Context, userID string, erase bool) error {
	return s.DeactivateWith(ctx, userID, erase, NoProof)
}

// DeactivateWith is Deactivate at a user's own wish.
func (s *Service) DeactivateWith(ctx context.Context, userID string, erase bool, proof Proof) error {
	return s.change(ctx, userID, proof, func(tx *storage.Store) error {
		if err := tx.SetDeactivated(ctx, userID, storage.At(s.Now()), erase); err != nil {
			return err
		}
		if err := s.signOut(ctx, tx, userID, Keep{}); err != nil {
			return err
		}
		if err := tx.ForgetUser(ctx, userID); err != nil {
			return err
		}
		return s.resync(ctx, tx, userID)
	})
}

// Adopt records an operator's word that the homeserver's account of the same name is this user's.
func (s *Service) Adopt(ctx context.Context, userID string) error {
	return s.change(ctx, userID, NoProof, func(tx *storage.Store) error {
		if err := tx.SetClaimed(ctx, userID); err != nil {
			return err
		}
		return s.resync(ctx, tx, userID)
	})
}

// change alters an account that is not deactivated, and then hurries whatever that queued to the homeserver.
func (s *Service) change(ctx context.Context, userID string, proof Proof, alter func(*storage.Store) error) error {
	err := s.Store.Transact(ctx, func(tx *storage.Store) error {
		user, err := tx.HoldUser(ctx, userID)
		if err != nil {
			return err
		}
		if user.DeactivatedAt != 0 {
			return ErrDeactivated
		}
		if err := proof(ctx, tx); err != nil {
			return err
		}
		return alter(tx)
	})
	if err == nil {
		s.Homeserver.Flush(ctx, userID)
	}
	return err
}

func (s *Service) resync(ctx context.Context, tx *storage.Store, userID string) error {
	return tx.Enqueue(ctx, storage.Task{UserID: userID, Kind: storage.SyncUser}, storage.At(s.Now()))
}
