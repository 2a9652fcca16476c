package storage

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
)

func TestABatchSharesItsFailureButNotACancellation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		closed, outcomes, errBroken := make(chan struct{}), make(chan error), errors.New("broken")
		var sizes []int
		b := newBatcher(1, closed, func(ctx context.Context, ins []int) ([]int, error) {
			sizes = append(sizes, len(ins))
			return ins, errors.Join(<-outcomes, ctx.Err())
		})
		var callers sync.WaitGroup
		call := func(ctx context.Context, in int, want error) {
			callers.Go(func() {
				if out, err := b.do(ctx, in); !errors.Is(err, want) || (err == nil && out != in) {
					t.Errorf("call %d: got %d, %v, want %v", in, out, err, want)
				}
			})
			synctest.Wait()
		}
		call(t.Context(), -1, nil)
		// The first batch is running, so these queue: a full batch led by a caller who leaves, and two more.
		leaving, leave := context.WithCancel(t.Context())
		call(leaving, 0, context.Canceled)
		for in := 1; in < maxBatch; in++ {
			call(t.Context(), in, nil)
		}
		call(t.Context(), 100, errBroken)
		call(t.Context(), 101, errBroken)
		leave()
		synctest.Wait()
		for _, outcome := range []error{nil, nil, errBroken} {
			outcomes <- outcome
		}
		callers.Wait()
		call(t.Context(), 200, nil)
		outcomes <- nil
		callers.Wait()
		close(closed)
		synctest.Wait()
		call(t.Context(), 300, errClosed)
		if want := []int{1, maxBatch, 2, 1}; !slices.Equal(sizes, want) {
			t.Errorf("batches of %v, want %v", sizes, want)
		}
	})
}
