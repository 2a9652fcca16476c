package storage

import "context"

// Backlog is the tasks of the outbox that should have been done: those that are due, and those that have failed.
type Backlog struct {
	Tasks int64
	// Since is when the one that has waited longest was queued or, if it was never tried, fell due.
	Since Millis
}

// Backlog measures the outbox.
func (s *Store) Backlog(ctx context.Context, now Millis) (backlog Backlog, err error) {
	err = outcome(s.read(ctx).Model(&Task{}).Where("due_at <= ? OR attempts > 0", now).
		Select("COUNT(*) AS tasks, COALESCE(MIN(CASE WHEN attempts > 0 THEN created_at ELSE due_at END), 0) AS since").Scan(&backlog))
	return backlog, err
}
