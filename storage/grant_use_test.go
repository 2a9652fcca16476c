package storage_test

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"testing"

	"keymaker/internal/apptest"
	"keymaker/storage"
	"keymaker/storage/storagetest"
)

// withGrants makes grants at generation 1, whose IDs and handle hashes are their numbers.
func withGrants(t *testing.T, count int) (*storage.Store, [][]byte) {
	t.Helper()
	t.Parallel()
	s, hashes := storagetest.Open(t), make([][]byte, count)
	for i := range hashes {
		hashes[i] = []byte(strconv.Itoa(i))
		must(t, s.CreateGrant(t.Context(), &storage.Grant{ID: string(hashes[i]), HandleHash: hashes[i], Generation: 1}))
	}
	return s, hashes
}

func TestEveryBatchSizeTouchesItsOwnRowsOnly(t *testing.T) {
	s, hashes := withGrants(t, storage.MaxBatch)
	generations := slices.Repeat([]int64{1}, len(hashes))
	for size := 1; size <= storage.MaxBatch; size++ {
		seen := make([]storage.Sighting, size)
		for i := range seen {
			generations[i]++
			seen[i] = storage.Sighting{GrantID: string(hashes[i]), Generation: generations[i], At: storage.Millis(size), FirstUseAt: storage.Millis(i + 1)}
		}
		advanced, err := s.AdvanceBatch(t.Context(), seen)
		if must(t, err, s.RecordSightings(t.Context(), seen)); len(advanced) != size || slices.Contains(advanced, false) {
			t.Fatalf("size %d: advanced %v", size, advanced)
		}
		found, err := s.FindBatch(t.Context(), hashes[:size])
		must(t, err)
		for i, want := range seen {
			if g := found[i]; g == nil || g.ID != want.GrantID || g.Generation != want.Generation || g.LastSeenAt != want.At || g.FirstUsedAt != want.FirstUseAt {
				t.Fatalf("size %d: got %+v, want %+v", size, g, want)
			}
		}
	}
}

func TestABatchMayHoldDuplicatesAndMisses(t *testing.T) {
	s, hashes := withGrants(t, 3)
	must(t, s.EndGrant(t.Context(), "2", 1))
	advanced, err := s.AdvanceBatch(t.Context(), []storage.Sighting{
		{GrantID: "1", Generation: 9}, {GrantID: "0", Generation: 2}, {GrantID: "0", Generation: 2}, {GrantID: "2", Generation: 2}, {GrantID: "none", Generation: 2},
	})
	if must(t, err); !slices.Equal(advanced, []bool{false, true, false, false, false}) {
		t.Errorf("advanced %v", advanced)
	}
	found, err := s.FindBatch(t.Context(), [][]byte{hashes[0], hashes[2], hashes[0], []byte("none"), hashes[1]})
	if must(t, err); found[1] != nil || found[3] != nil || found[0].Generation != 2 || found[4].Generation != 1 {
		t.Errorf("found %+v", found)
	}
	if found[0] == found[2] || *found[0] != *found[2] {
		t.Error("two callers must get equal copies")
	}
}

func TestAFailedBatchMovesNoGrantAndIsNoConflict(t *testing.T) {
	s, hashes := withGrants(t, 2)
	must(t, s.Exec(t.Context(), "CREATE UNIQUE INDEX one_at_a_time ON grants (generation) WHERE generation > 1"))
	if _, err := s.AdvanceBatch(t.Context(), []storage.Sighting{{GrantID: "0", Generation: 2}, {GrantID: "1", Generation: 2}}); err == nil {
		t.Fatal("the batch did not fail")
	}
	must(t, s.AdvanceGrant(t.Context(), 1, storage.Sighting{GrantID: "0", Generation: 2}))
	if err := s.AdvanceGrant(t.Context(), 1, storage.Sighting{GrantID: "1", Generation: 2}); err == nil || errors.Is(err, storage.ErrConflict) {
		t.Errorf("got %v", err)
	}
	must(t, s.Exec(t.Context(), "ALTER TABLE grants RENAME TO gone"))
	if _, err := s.LiveGrant(t.Context(), hashes[0]); err == nil || errors.Is(err, storage.ErrNotFound) {
		t.Errorf("got %v", err)
	}
}

func TestTheNextLookupSeesARefreshAndARevocation(t *testing.T) {
	s, hashes := withGrants(t, 2*storage.MaxBatch)
	must(t, apptest.Together(len(hashes), func(i int) error {
		ctx, id := t.Context(), string(hashes[i])
		for generation := int64(1); generation <= 3; generation++ {
			if g, err := s.LiveGrant(ctx, hashes[i]); err != nil || g.ID != id || g.Generation != generation {
				return errors.Join(err, fmt.Errorf("grant %s at generation %d is %+v", id, generation, g))
			}
			if err := s.AdvanceGrant(ctx, generation, storage.Sighting{GrantID: id, Generation: generation + 1}); err != nil {
				return err
			}
		}
		if err := s.EndGrant(ctx, id, 1); err != nil {
			return err
		}
		if _, err := s.LiveGrant(ctx, hashes[i]); !errors.Is(err, storage.ErrNotFound) {
			return errors.Join(err, fmt.Errorf("grant %s outlived its end", id))
		}
		return nil
	})...)
}
