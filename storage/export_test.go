package storage

import "context"

const MaxBatch = maxBatch

// FindBatch runs one batch of lookups.
func (s *Store) FindBatch(ctx context.Context, hashes [][]byte) ([]*LiveGrant, error) {
	return s.findGrants(ctx, hashes)
}

// AdvanceBatch runs one batch of refreshes, each from the generation before its own.
func (s *Store) AdvanceBatch(ctx context.Context, to []Sighting) ([]bool, error) {
	var wanted []advance
	for _, seen := range to {
		wanted = append(wanted, advance{seen.Generation - 1, seen})
	}
	return s.advanceGrants(ctx, wanted)
}

// Exec runs a statement that no method of the store would.
func (s *Store) Exec(ctx context.Context, statement string) error {
	return s.write(ctx).Exec(statement).Error
}
