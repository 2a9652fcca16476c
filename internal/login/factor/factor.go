// Package factor owns second factors: authenticator apps, passkeys and recovery codes, each as a stage,
// with their enrolment. The engine adds these stages to every flow of a user who has one.
package factor

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/go-webauthn/webauthn/webauthn"

	"keymaker/internal/account"
	"keymaker/internal/event"
	"keymaker/internal/keys"
	"keymaker/storage"
)

const maxFactors = 20

// The refusals of this package.
var (
	ErrRequired = errors.New("this server requires a second factor, so the last one cannot be removed")
	ErrTooMany  = fmt.Errorf("an account may have %d second factors at most", maxFactors)
	ErrNone     = errors.New("the account has no such second factor")
)

// Service keeps factors.
type Service struct {
	Store    *storage.Store
	Master   *keys.Master
	Accounts *account.Service
	// WebAuthn is nil if the issuer's host is an IP address, to which browsers bind no passkey.
	WebAuthn *webauthn.WebAuthn
	// Required says whether the operator demands a factor of a user.
	Required func(storage.Standing) bool
	Now      func() time.Time
}

// List returns a user's apps and passkeys.
func (s *Service) List(ctx context.Context, userID string) ([]storage.Factor, error) {
	return s.Store.Factors(ctx, userID, storage.TOTP, storage.Passkey)
}

// Satisfied reports whether a user has a factor, or needs none.
func (s *Service) Satisfied(ctx context.Context, user *storage.User) (bool, error) {
	if !s.Required(user.Standing) {
		return true, nil
	}
	factors, err := s.List(ctx, user.ID)
	return len(factors) > 0, err
}

// Add stores a factor that has proved itself. With a user's first, it returns their new recovery codes.
func (s *Service) Add(ctx context.Context, factor *storage.Factor, keep account.Keep, proof account.Proof) (codes []string, err error) {
	what := event.Event{Kind: event.FactorAdded, Detail: factor.Name}
	err = s.change(ctx, factor.UserID, what, keep, proof, func(tx *storage.Store) error {
		others, err := tx.Factors(ctx, factor.UserID, storage.TOTP, storage.Passkey)
		switch {
		case err != nil:
			return err
		case len(others) >= maxFactors:
			return ErrTooMany
		case len(others) == 0:
			codes = newCodes()
			if err := s.storeCodes(ctx, tx, factor.UserID, codes); err != nil {
				return err
			}
		}
		return tx.CreateFactors(ctx, []storage.Factor{*factor})
	})
	return codes, err
}

// Remove deletes a factor, and with the last one the recovery codes. The guard may veto.
func (s *Service) Remove(ctx context.Context, user *storage.User, id string, keep account.Keep, proof, guard account.Proof) error {
	return s.change(ctx, user.ID, event.Event{Kind: event.FactorRemoved}, keep, proof, func(tx *storage.Store) error {
		if err := tx.DeleteFactor(ctx, user.ID, id); errors.Is(err, storage.ErrNotFound) {
			return ErrNone
		} else if err != nil {
			return err
		}
		left, err := tx.Factors(ctx, user.ID, storage.TOTP, storage.Passkey)
		switch {
		case err != nil:
			return err
		case len(left) == 0 && s.Required(user.Standing):
			return ErrRequired
		case len(left) == 0:
			if err := tx.DeleteFactors(ctx, user.ID, storage.RecoveryCode); err != nil {
				return err
			}
		}
		return guard(ctx, tx)
	})
}

// RenewCodes replaces a user's recovery codes.
func (s *Service) RenewCodes(ctx context.Context, userID string, keep account.Keep, proof account.Proof) ([]string, error) {
	codes := newCodes()
	return codes, s.change(ctx, userID, event.Event{Kind: event.CodesRenewed}, keep, proof, func(tx *storage.Store) error {
		if factors, err := tx.Factors(ctx, userID, storage.TOTP, storage.Passkey); err != nil {
			return err
		} else if len(factors) == 0 {
			return ErrNone
		}
		return s.storeCodes(ctx, tx, userID, codes)
	})
}

// Reset removes all of a user's factors, for an administrator who helps someone who has lost them.
func (s *Service) Reset(ctx context.Context, userID string) error {
	return s.change(ctx, userID, event.Event{Kind: event.FactorsReset}, account.Keep{}, account.NoProof, func(tx *storage.Store) error {
		return tx.DeleteFactors(ctx, userID, storage.TOTP, storage.Passkey, storage.RecoveryCode)
	})
}

// change also ends whatever was proved under the old factors, except the browser that asks.
func (s *Service) change(ctx context.Context, userID string, what event.Event, keep account.Keep, proof account.Proof, alter func(*storage.Store) error) error {
	return s.Accounts.Change(ctx, userID, what, proof, func(tx *storage.Store) error {
		if err := alter(tx); err != nil {
			return err
		}
		return tx.VoidProofs(ctx, userID, keep.BrowserSessionID)
	})
}

func (s *Service) newFactor(userID string, kind storage.FactorKind, lookup string, secret []byte) *storage.Factor {
	factor := &storage.Factor{ID: storage.NewID(), UserID: userID, Kind: kind, Lookup: s.lookup(kind, lookup), CreatedAt: storage.At(s.Now())}
	if secret != nil {
		factor.Sealed = s.Master.Seal(sealPurpose(factor), secret)
	}
	return factor
}

func (s *Service) lookup(kind storage.FactorKind, value string) []byte {
	return s.Master.Digest(string(kind), value)
}

func sealPurpose(factor *storage.Factor) string { return "factor " + factor.ID + " " + factor.UserID }

func has(ctx context.Context, store *storage.Store, user *storage.User, kind storage.FactorKind) (bool, error) {
	factors, err := store.Factors(ctx, user.ID, kind)
	return len(factors) > 0, err
}
