package storage

import "context"

// FactorKind is a kind of second factor.
type FactorKind string

// The kinds.
const (
	TOTP         FactorKind = "totp"
	Passkey      FactorKind = "passkey"
	RecoveryCode FactorKind = "recovery_code"
)

// Factor is an authenticator app, a passkey, or one recovery code.
type Factor struct {
	ID     string
	UserID string
	Kind   FactorKind
	Name   string
	// Lookup is a digest that finds the row: of a passkey's ID, of a recovery code, or of an app's seed.
	Lookup []byte
	// Sealed is an app's seed, or a passkey's credential.
	Sealed []byte
	// Counter is the last time step that an app's code was used for, or the number of a passkey's uses.
	Counter    int64
	CreatedAt  Millis
	LastUsedAt Millis
}

// CreateFactors stores factors. It fails with ErrConflict if one exists.
func (s *Store) CreateFactors(ctx context.Context, factors []Factor) error {
	return outcome(s.write(ctx).Create(&factors))
}

// Factors lists a user's factors of some kinds, oldest first.
func (s *Store) Factors(ctx context.Context, userID string, kinds ...FactorKind) ([]Factor, error) {
	return all[Factor](s.read(ctx).Where("user_id = ? AND kind IN ?", userID, kinds).Order("id"))
}

// Factor finds a factor by its digest.
func (s *Store) Factor(ctx context.Context, kind FactorKind, lookup []byte) (*Factor, error) {
	return one[Factor](s.read(ctx).Where("kind = ? AND lookup = ?", kind, lookup))
}

// UseFactor writes a factor's counter, seal and time of use. It fails with ErrConflict unless the counter rises.
func (s *Store) UseFactor(ctx context.Context, factor *Factor) error {
	return changed(s.write(ctx).Model(&Factor{}).Where("id = ? AND counter < ?", factor.ID, factor.Counter).
		Updates(map[string]any{"counter": factor.Counter, "sealed": factor.Sealed, "last_used_at": factor.LastUsedAt}), ErrConflict)
}

// DeleteFactor deletes one of a user's factors.
func (s *Store) DeleteFactor(ctx context.Context, userID, id string) error {
	return changed(s.write(ctx).Where("user_id = ? AND id = ?", userID, id).Delete(&Factor{}), ErrNotFound)
}

// DeleteFactors deletes all of a user's factors of some kinds.
func (s *Store) DeleteFactors(ctx context.Context, userID string, kinds ...FactorKind) error {
	return outcome(s.write(ctx).Where("user_id = ? AND kind IN ?", userID, kinds).Delete(&Factor{}))
}
