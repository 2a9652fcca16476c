package grant

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"keymaker/storage"
)

const (
	// "Last seen" is only this exact, so that a device that refreshes, and is seen by that, costs no write of its own.
	lastSeenStep = 10 * time.Minute
	// While the database refuses writes, further sightings are dropped. That only lengthens a refresh's grace.
	maxSightings  = 100_000
	sightingBatch = 500
)

// sightings gathers uses of tokens, so that checking one never waits for a write.
type sightings struct {
	mutex   sync.Mutex
	pending map[string]storage.Sighting
}

func (s *sightings) note(held *Held, now time.Time, idleLimit time.Duration) {
	grant := held.Grant
	// A holder's copy does not start the grace period: its parent may never have got this generation.
	first := grant.Refreshable && grant.FirstUsedAt == 0 && held.Token.Generation == grant.Generation && !held.Token.Narrowed()
	step := lastSeenStep
	if idleLimit > 0 {
		step = min(step, idleLimit/10)
	}
	if !first && now.Sub(grant.LastSeenAt.Time()) < step {
		return
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	seen, known := s.pending[grant.ID]
	if !known && len(s.pending) >= maxSightings {
		return
	}
	seen.GrantID, seen.At = grant.ID, storage.At(now)
	if first && seen.Generation < grant.Generation {
		seen.Generation, seen.FirstUseAt = grant.Generation, seen.At
	}
	if s.pending == nil {
		s.pending = map[string]storage.Sighting{}
	}
	s.pending[grant.ID] = seen
}

// firstUse is when the grant's current generation was first used, written yet or not.
func (s *sightings) firstUse(grant *storage.LiveGrant) storage.Millis {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if seen := s.pending[grant.ID]; grant.FirstUsedAt == 0 && seen.Generation == grant.Generation {
		return seen.FirstUseAt
	}
	return grant.FirstUsedAt
}

// RecordSightings writes the uses gathered so far. Those that it cannot write stay for the next call.
func (s *Service) RecordSightings(ctx context.Context) error {
	s.sightings.mutex.Lock()
	pending := maps.Clone(s.sightings.pending)
	s.sightings.mutex.Unlock()
	// One order for every replica, so that their transactions cannot deadlock.
	for ids := range slices.Chunk(slices.Sorted(maps.Keys(pending)), sightingBatch) {
		batch := make([]storage.Sighting, len(ids))
		for i, id := range ids {
			batch[i] = pending[id]
		}
		if err := s.Store.RecordSightings(ctx, batch); err != nil {
			return err
		}
		s.sightings.forget(batch)
	}
	return nil
}

func (s *sightings) forget(written []storage.Sighting) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, seen := range written {
		if s.pending[seen.GrantID].Generation == seen.Generation {
			delete(s.pending, seen.GrantID)
		}
	}
}
