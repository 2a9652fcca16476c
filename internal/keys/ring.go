package keys

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/go-jose/go-jose/v4"

	"keymaker/storage"
)

// ErrWrongMaster means that the database was made under another master secret.
var ErrWrongMaster = errors.New("the master secret is not the one that this database was made with")

// Ring holds the keys that are not retired. Every one verifies; of each algorithm, the newest active one signs.
type Ring struct {
	store  *storage.Store
	master *Master
	now    func() time.Time
	keys   atomic.Pointer[[]key]
}

// OpenRing reads the keys of a database, and gives a new database its first ones.
func OpenRing(ctx context.Context, store *storage.Store, master *Master, now func() time.Time) (*Ring, error) {
	ring := &Ring{store: store, master: master, now: now}
	rows, err := store.Keys(ctx)
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 {
		if rows, err = generate(master, 1, now(), now()); err != nil {
			return nil, err
		}
		// On a conflict another process got there first, and its keys stand.
		if err := store.CreateKeys(ctx, rows); err != nil && !errors.Is(err, storage.ErrConflict) {
			return nil, err
		}
	}
	if err := ring.Reload(ctx); err != nil {
		return nil, err
	}
	return ring, nil
}

// Reload picks up keys that another process added or retired.
func (r *Ring) Reload(ctx context.Context) error {
	rows, err := r.store.Keys(ctx)
	if err != nil {
		return err
	}
	var keys []key
	for _, row := range rows {
		if row.RetiredAt != 0 {
			continue
		}
		opened, err := open(r.master, row)
		if err != nil {
			return err
		}
		keys = append(keys, opened)
	}
	for _, algorithm := range algorithms {
		if !slices.ContainsFunc(keys, func(k key) bool { return k.algorithm == algorithm }) {
			return fmt.Errorf("the database has no %s key in use", algorithm)
		}
	}
	r.keys.Store(&keys)
	return nil
}

// TokenKey returns the key that new tokens are signed with.
func (r *Ring) TokenKey() (id uint32, secret []byte) {
	current := r.current(tokenAlgorithm)
	return current.id, current.secret
}

// TokenKeyByID returns the key that verifies a token.
func (r *Ring) TokenKeyByID(id uint32) (secret []byte, known bool) {
	for _, k := range *r.keys.Load() {
		if k.id == id && k.algorithm == tokenAlgorithm {
			return k.secret, true
		}
	}
	return nil, false
}

// SigningKey returns the private key that new ID tokens are signed with.
func (r *Ring) SigningKey(algorithm jose.SignatureAlgorithm) jose.JSONWebKey {
	return r.current(string(algorithm)).jwk
}

// PublicKeys returns the keys that verify ID tokens.
func (r *Ring) PublicKeys() jose.JSONWebKeySet {
	var set jose.JSONWebKeySet
	for _, k := range *r.keys.Load() {
		if k.algorithm != tokenAlgorithm {
			set.Keys = append(set.Keys, k.jwk.Public())
		}
	}
	return set
}

func (r *Ring) current(algorithm string) key {
	var chosen key
	for _, k := range *r.keys.Load() {
		if k.algorithm == algorithm && (chosen.id == 0 || !r.now().Before(k.activeAt)) {
			chosen = k
		}
	}
	return chosen
}
