package keys

import (
	"context"
	"errors"
	"slices"
	"time"

	"keymaker/internal/event"
	"keymaker/storage"
)

const (
	// ReloadEvery is how often a server reads the keys again.
	ReloadEvery = 30 * time.Second
	// ActivationDelay is how long a new key only verifies. A replica that met a key before it had
	// read it would refuse the token, and so sign its holder out.
	ActivationDelay = 10 * ReloadEvery
	// Replicas' clocks differ, so a token made this long after a key's start may still bear the key before it.
	clockMargin = time.Minute
)

// ErrNothingToRetire means that no key has been replaced by a newer one.
var ErrNothingToRetire = errors.New("no key has been replaced yet: rotate the keys, and wait until the new ones sign")

// State says what a key is used for.
type State string

// The states, in the order that a key passes them.
const (
	Pending   State = "pending"
	Signing   State = "signing"
	Verifying State = "verifying"
	Retired   State = "retired"
)

// Description is all that is not secret about a key.
type Description struct {
	ID        int64     `json:"id"`
	Algorithm string    `json:"algorithm"`
	State     State     `json:"state"`
	ActiveAt  time.Time `json:"active_at"`
	RetiredAt time.Time `json:"retired_at,omitzero"`
}

// List describes every key, oldest first.
func (r *Ring) List(ctx context.Context) ([]Description, error) {
	rows, err := r.store.Keys(ctx)
	list, signs, now := make([]Description, len(rows)), map[string]bool{}, storage.At(r.now())
	for i, row := range slices.Backward(rows) {
		state := Signing
		switch {
		case row.RetiredAt != 0:
			state = Retired
		case signs[row.Algorithm]:
			state = Verifying
		case row.ActiveAt > now:
			state = Pending
		default:
			signs[row.Algorithm] = true
		}
		list[i] = Description{row.ID, row.Algorithm, state, row.ActiveAt.Time(), row.RetiredAt.Time()}
	}
	return list, err
}

// Rotate adds a key of each algorithm, and returns when they start to sign.
func (r *Ring) Rotate(ctx context.Context) (time.Time, error) {
	rows, err := r.store.Keys(ctx)
	if err != nil {
		return time.Time{}, err
	}
	activeAt := r.now().Add(ActivationDelay)
	if rows, err = generate(r.master, rows[len(rows)-1].ID+1, r.now(), activeAt); err != nil {
		return time.Time{}, err
	}
	err = r.change(ctx, event.KeysRotated, func(tx *storage.Store) error { return tx.CreateKeys(ctx, rows) })
	if errors.Is(err, storage.ErrConflict) {
		err = errors.New("someone else has just rotated the keys")
	}
	return activeAt, err
}

// Retirement is the keys that newer ones have replaced, and who may still depend on them.
type Retirement struct {
	KeyIDs []int64
	// Holders errs towards too many: which key signed a token is recorded only in the token.
	Holders []storage.Holder
}

// PlanRetirement changes nothing. A grant that was in use an access token's lifetime after the new keys began has refreshed since.
func (r *Ring) PlanRetirement(ctx context.Context, accessLifetime time.Duration) (plan Retirement, err error) {
	list, err := r.List(ctx)
	if err != nil {
		return plan, err
	}
	var replacedAt time.Time
	for _, described := range list {
		if described.State == Verifying {
			plan.KeyIDs = append(plan.KeyIDs, described.ID)
		} else if described.State == Signing && described.Algorithm == tokenAlgorithm {
			replacedAt = described.ActiveAt.Add(clockMargin)
		}
	}
	if len(plan.KeyIDs) == 0 {
		return plan, ErrNothingToRetire
	}
	plan.Holders, err = r.store.HoldersOfOldTokens(ctx, storage.At(replacedAt), storage.At(replacedAt.Add(accessLifetime)), storage.At(r.now()))
	return plan, err
}

// Retire voids whatever the plan's keys have signed.
func (r *Ring) Retire(ctx context.Context, plan Retirement) error {
	return r.change(ctx, event.KeysRetired, func(tx *storage.Store) error { return tx.RetireKeys(ctx, plan.KeyIDs, storage.At(r.now())) })
}

func (r *Ring) change(ctx context.Context, kind event.Kind, alter func(*storage.Store) error) error {
	err := r.store.Transact(ctx, func(tx *storage.Store) error {
		if err := alter(tx); err != nil {
			return err
		}
		return event.Event{Kind: kind}.Record(ctx, tx, "", r.now())
	})
	if err != nil {
		return err
	}
	return r.Reload(ctx)
}
