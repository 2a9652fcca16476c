package storage

import "context"

// SQLite takes 32,766 values in one statement, and our widest row has 20.
const insertBatch = 500

// InsertMany stores rows as they are, with none of the checks and events that go with making one.
func InsertMany[Row any](ctx context.Context, s *Store, rows []Row) error {
	return outcome(s.write(ctx).CreateInBatches(rows, insertBatch))
}
