package apptest

import (
	"context"
	"errors"
	"sync"
	"time"

	"keymaker/internal/keys"
	"keymaker/storage"
)

// firstKeys is the keys of this process's first database. The others copy them, since an RSA key is slow to make.
var firstKeys struct {
	sync.Mutex
	rows []storage.Key
}

func seedKeys(ctx context.Context, databaseURL string) (err error) {
	store, err := storage.Open(ctx, databaseURL)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	firstKeys.Lock()
	defer firstKeys.Unlock()
	if firstKeys.rows != nil {
		// A second replica finds the keys there.
		if err := store.CreateKeys(ctx, firstKeys.rows); !errors.Is(err, storage.ErrConflict) {
			return err
		}
		return nil
	}
	master, err := keys.NewMaster(MasterSecret)
	if err != nil {
		return err
	}
	if _, err := keys.OpenRing(ctx, store, master, time.Now); err != nil {
		return err
	}
	firstKeys.rows, err = store.Keys(ctx)
	return err
}
