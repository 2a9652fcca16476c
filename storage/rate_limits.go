package storage

import (
	"context"
	"time"
)

// Bucket is one allowance: Burst uses at once, and one more each Interval.
// Its row holds only the time at which it is full again, and may be swept from then on.
type Bucket struct {
	KeyHash  []byte
	Burst    int
	Interval time.Duration
}

// BucketWait returns how long it is until a bucket has a use to give. It writes nothing.
func (s *Store) BucketWait(ctx context.Context, bucket Bucket, now Millis) (time.Duration, error) {
	var fullAt []Millis
	err := outcome(s.read(ctx).Table("rate_limits").Where("key_hash = ?", bucket.KeyHash).Pluck("expires_at", &fullAt))
	if err != nil || len(fullAt) == 0 {
		return 0, err
	}
	return time.Duration(max(0, fullAt[0]-bucket.emptyAt(now))) * time.Millisecond, nil
}

// TakeFromBucket spends one use. It fails with ErrConflict if there is none.
func (s *Store) TakeFromBucket(ctx context.Context, bucket Bucket, now Millis) error {
	cost := Millis(bucket.Interval.Milliseconds())
	return changed(s.write(ctx).Exec(
		`INSERT INTO rate_limits (expires_at, key_hash) VALUES (?, ?)
		ON CONFLICT (key_hash) DO UPDATE
		SET expires_at = CASE WHEN rate_limits.expires_at > ? THEN rate_limits.expires_at + ? ELSE excluded.expires_at END
		WHERE rate_limits.expires_at <= ?`,
		now+cost, bucket.KeyHash, now, cost, bucket.emptyAt(now)), ErrConflict)
}

// ReturnToBucket gives one use back.
func (s *Store) ReturnToBucket(ctx context.Context, bucket Bucket) error {
	return outcome(s.write(ctx).Exec("UPDATE rate_limits SET expires_at = expires_at - ? WHERE key_hash = ?",
		bucket.Interval.Milliseconds(), bucket.KeyHash))
}

// emptyAt is the latest refill time at which the bucket still has a use.
func (b Bucket) emptyAt(now Millis) Millis {
	return now + Millis(int64(b.Burst-1)*b.Interval.Milliseconds())
}
