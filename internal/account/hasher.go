package account

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"

	"github.com/alexedwards/argon2id"
	"golang.org/x/text/unicode/norm"
)

// Limits on hashing.
const (
	MaxPassword = 1024
	hashQueue   = 64
)

// The refusals of a password.
var (
	ErrWrongPassword   = errors.New("the password is wrong")
	ErrPasswordTooLong = fmt.Errorf("a password may have %d bytes at most", MaxPassword)
	// ErrBusy is a fault, not a refusal: the same request may succeed in a moment.
	ErrBusy = errors.New("too many passwords are waiting to be checked")
)

var argonCost = &argon2id.Params{Memory: 19 << 10, Iterations: 2, Parallelism: 1, SaltLength: 16, KeyLength: 32}

// Hasher hashes passwords a few at a time, so that a flood of sign-ins costs neither all memory nor all CPU.
type Hasher struct {
	reserved, queue, workers chan struct{}
	// bcryptTime is how long the latest check of an imported hash took, in nanoseconds.
	bcryptTime atomic.Int64
}

// NewHasher returns a hasher that leaves half of the cores for other requests.
func NewHasher() *Hasher {
	return &Hasher{
		reserved: make(chan struct{}, hashQueue), queue: make(chan struct{}, hashQueue),
		workers: make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2)),
	}
}

// Reserve fails with ErrBusy if the queue is spoken for. A caller with work to do before it hashes asks first,
// so that a flood is refused before it costs a query.
func (h *Hasher) Reserve() (release func(), err error) {
	select {
	case h.reserved <- struct{}{}:
		return func() { <-h.reserved }, nil
	default:
		return nil, ErrBusy
	}
}

// Hash returns the stored form of a password. NFKC makes it the same on every keyboard.
func (h *Hasher) Hash(ctx context.Context, password string) (hash string, err error) {
	if len(password) > MaxPassword {
		return "", ErrPasswordTooLong
	}
	err = h.run(ctx, func() error {
		hash, err = argon2id.CreateHash(norm.NFKC.String(password), argonCost)
		return err
	})
	return hash, err
}

// Verify fails with ErrWrongPassword unless hash is of this password. An empty hash matches nothing,
// and takes as long as any other, so that the time does not tell who has an account.
func (h *Hasher) Verify(ctx context.Context, hash, password string) error {
	if password == "" || len(password) > MaxPassword {
		return ErrWrongPassword
	}
	if hash == "" {
		if _, err := h.Hash(ctx, password); err != nil {
			return err
		}
		return ErrWrongPassword
	}
	return h.run(ctx, func() error {
		match, err := argon2id.ComparePasswordAndHash(norm.NFKC.String(password), hash)
		if err == nil && !match {
			return ErrWrongPassword
		}
		return err
	})
}

func (h *Hasher) run(ctx context.Context, work func() error) error {
	select {
	case h.queue <- struct{}{}:
		defer func() { <-h.queue }()
	default:
		return ErrBusy
	}
	select {
	case h.workers <- struct{}{}:
		defer func() { <-h.workers }()
		return work()
	case <-ctx.Done():
		return fmt.Errorf("wait to hash a password: %w", ctx.Err())
	}
}
