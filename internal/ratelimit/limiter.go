// Package ratelimit owns every limit on how often something may happen. docs/limits.md lists them.
// The counts live in the database, so that they outlast a restart and all replicas share them.
package ratelimit

import (
	"context"
	"errors"
	"fmt"
	"time"

	"keymaker/internal/keys"
	"keymaker/internal/peer"
	"keymaker/storage"
)

// Rule allows Burst uses at once, and then one each Interval.
type Rule struct {
	Name     string
	Burst    int
	Interval time.Duration
}

// Limits, per address, on what a stranger can make us store.
var (
	ClientRegistrations = Rule{"client registration", 60, 10 * time.Second}
	Authorizations      = Rule{"authorization", 200, time.Second}
	Flows               = Rule{"flow", 200, time.Second}
	// Lookups covers asking whether a name or an invitation is good, and having a new password hashed.
	Lookups = Rule{"lookup", 120, time.Second}
	// Accounts is spent when an account is made.
	Accounts = Rule{"account", 20, 3 * time.Minute}
)

// ExceededError is a refusal, with the time until the next use is allowed.
type ExceededError struct{ RetryAfter time.Duration }

func (e *ExceededError) Error() string {
	return fmt.Sprintf("too many attempts; try again in %d seconds", e.Seconds())
}

// Seconds is the wait as a Retry-After header gives it.
func (e *ExceededError) Seconds() int { return int((e.RetryAfter + time.Second - 1) / time.Second) }

// Limiter applies rules.
type Limiter struct {
	Store    *storage.Store
	Master   *keys.Master
	Now      func() time.Time
	Disabled bool
}

// Allow spends one use of a rule for a key, or fails with an *ExceededError.
func (l *Limiter) Allow(ctx context.Context, rule Rule, key string) error {
	return l.take(ctx, l.bucket(rule, key))
}

// AllowPeer is Allow for the address that the request came from.
func (l *Limiter) AllowPeer(ctx context.Context, rule Rule) error {
	return l.Allow(ctx, rule, peer.From(ctx).Host())
}

// The key is digested, because it can be anything typed into a name field, a password included.
func (l *Limiter) bucket(rule Rule, key string) storage.Bucket {
	return storage.Bucket{KeyHash: l.Master.Digest(rule.Name, key), Burst: rule.Burst, Interval: rule.Interval}
}

// take spends one use of every bucket, or of none. It reads first, so that a flood of refusals writes nothing.
func (l *Limiter) take(ctx context.Context, buckets ...storage.Bucket) error {
	if l.Disabled {
		return nil
	}
	now := storage.At(l.Now())
	for _, bucket := range buckets {
		wait, err := l.Store.BucketWait(ctx, bucket, now)
		if err != nil {
			return err
		}
		if wait > 0 {
			return &ExceededError{RetryAfter: wait}
		}
	}
	return l.Store.Transact(ctx, func(tx *storage.Store) error {
		for _, bucket := range buckets {
			if err := tx.TakeFromBucket(ctx, bucket, now); errors.Is(err, storage.ErrConflict) {
				return &ExceededError{RetryAfter: bucket.Interval}
			} else if err != nil {
				return err
			}
		}
		return nil
	})
}
