package storage

import (
	"context"
	"fmt"
	"time"
)

const (
	// Ended grants stay a while, for the operator to look at.
	endedGrantRetention = 30 * 24 * time.Hour
	// Clients register anew before each sign-in, so one without a grant need not be kept long.
	unusedClientRetention = 30 * 24 * time.Hour
	// Administrative acts are kept for good.
	eventRetention = 180 * 24 * time.Hour
	// Small batches keep SQLite's one writer free for requests.
	sweepBatch = 500
)

// expiring lists the tables whose rows are worthless after expires_at, each with its key.
var expiring = []struct{ table, key string }{
	{"browser_sessions", "id"},
	{"flows", "id_hash"},
	{"authorizations", "id"},
	{"codes", "code_hash"},
	{"validations", "id"},
	{"login_tokens", "handle_hash"},
	{"device_codes", "id"},
	{"leases", "user_id"},
	{"rate_limits", "key_hash"},
}

// Sweep ends grants that have expired or, with an idle limit, lain unused, and deletes rows that have had their time.
// Any number of processes may sweep at once.
func (s *Store) Sweep(ctx context.Context, now time.Time, idleLimit time.Duration) error {
	if err := s.endInBatches(ctx, At(now), "expires_at > 0 AND expires_at <= ?", At(now)); err != nil {
		return err
	}
	if idleLimit > 0 {
		if err := s.endInBatches(ctx, At(now), "refreshable AND last_seen_at < ?", At(now.Add(-idleLimit))); err != nil {
			return err
		}
	}
	for _, rows := range expiring {
		if err := s.deleteInBatches(ctx, rows.table, rows.key, "expires_at <= ?", At(now)); err != nil {
			return err
		}
	}
	if err := s.deleteInBatches(ctx, "grants", "id", "ended_at > 0 AND ended_at < ?", At(now.Add(-endedGrantRetention))); err != nil {
		return err
	}
	if err := s.deleteInBatches(ctx, "events", "id", "actor = '' AND created_at < ?", At(now.Add(-eventRetention))); err != nil {
		return err
	}
	return s.deleteInBatches(ctx, "clients", "id", `registered_at < ?
		AND NOT EXISTS (SELECT 1 FROM grants WHERE client_id = clients.id)
		AND NOT EXISTS (SELECT 1 FROM consents WHERE client_id = clients.id)
		AND NOT EXISTS (SELECT 1 FROM codes WHERE client_id = clients.id)`, At(now.Add(-unusedClientRetention)))
}

// The condition stands twice in these statements, because a row can change between the two steps.

func (s *Store) endInBatches(ctx context.Context, now Millis, condition string, limit Millis) error {
	batch := fmt.Sprintf("%[1]s AND id IN (SELECT id FROM grants WHERE ended_at = 0 AND %[1]s LIMIT %[2]d)", condition, sweepBatch)
	for {
		if ended, err := s.endGrants(ctx, now, batch, limit, limit); err != nil || ended < sweepBatch {
			return err
		}
	}
}

func (s *Store) deleteInBatches(ctx context.Context, table, key, condition string, limit Millis) error {
	statement := fmt.Sprintf("DELETE FROM %[1]s WHERE %[3]s AND %[2]s IN (SELECT %[2]s FROM %[1]s WHERE %[3]s LIMIT %[4]d)",
		table, key, condition, sweepBatch)
	for {
		result := s.write(ctx).Exec(statement, limit, limit)
		if err := outcome(result); err != nil || result.RowsAffected < sweepBatch {
			return err
		}
	}
}
