package storage_test

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"keymaker/internal/apptest"
	"keymaker/storage"
	"keymaker/storage/storagetest"
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func TestOneRacerWinsEachCompareAndSet(t *testing.T) {
	s, ctx, hash := storagetest.Open(t), t.Context(), []byte("hash")
	code := &storage.Code{CodeHash: hash, UserID: "u"}
	must(t, s.CreateUser(ctx, &storage.User{ID: "u"}), s.CreateCode(ctx, code),
		s.CreateGrant(ctx, &storage.Grant{ID: "g", HandleHash: hash, Generation: 1}),
		s.CreateFlow(ctx, &storage.Flow{IDHash: hash, BindingHash: hash, State: hash}))
	for name, race := range map[string]func() error{
		"a name":    func() error { return s.CreateUser(ctx, &storage.User{ID: storage.NewID(), Localpart: "bob"}) },
		"a code":    func() error { return s.RedeemCode(ctx, code, storage.NewID(), 1) },
		"a refresh": func() error { return s.AdvanceGrant(ctx, 1, storage.Sighting{GrantID: "g", Generation: 2}) },
		"a flow":    func() error { return s.ConsumeFlow(ctx, hash) },
		"a lease":   func() error { return s.AcquireLease(ctx, "u", storage.NewID(), 1, time.Minute) },
		"a bucket": func() error {
			return s.TakeFromBucket(ctx, storage.Bucket{KeyHash: hash, Burst: 1, Interval: time.Minute}, 1)
		},
	} {
		var won atomic.Int32
		must(t, apptest.Together(16, func(int) error {
			err := race()
			if err == nil {
				won.Add(1)
			} else if errors.Is(err, storage.ErrConflict) {
				return nil
			}
			return err
		})...)
		if won.Load() != 1 {
			t.Errorf("%s had %d winners", name, won.Load())
		}
	}
}

func TestProcessesMayMigrateTogether(t *testing.T) {
	location := storagetest.URL(t)
	must(t, apptest.Together(2, func(int) error {
		s, err := storage.Open(t.Context(), location)
		if err != nil {
			return err
		}
		return errors.Join(s.Ping(t.Context()), s.Close())
	})...)
}

func TestANewerDatabaseIsRefused(t *testing.T) {
	location := storagetest.URL(t)
	s, err := storage.Open(t.Context(), location)
	must(t, err)
	must(t, s.Exec(t.Context(), "INSERT INTO goose_db_version (version_id, is_applied) VALUES (9999, TRUE)"), s.Close())
	if _, err := storage.Open(t.Context(), location); err == nil || !strings.Contains(err.Error(), "run a newer Keymaker") {
		t.Errorf("got %v", err)
	}
}

func TestATaskQueuedAgainOutlivesItsEarlierRun(t *testing.T) {
	s, ctx, task := storagetest.Open(t), t.Context(), storage.Task{UserID: "u", Kind: storage.SyncUser}
	must(t, s.CreateUser(ctx, &storage.User{ID: "u"}), s.Enqueue(ctx, task, 1))
	read, err := s.DueTasks(ctx, 1, 9)
	must(t, err, s.Enqueue(ctx, task, 2), s.PostponeTask(ctx, read[0], 99), s.FinishTask(ctx, read[0]))
	if left, err := s.DueTasks(ctx, 2, 9); err != nil || len(left) != 1 {
		t.Errorf("got %v, %v", left, err)
	}
}

func TestTheSweeperDeletesOnlyWhatHasHadItsTime(t *testing.T) {
	location, ctx, now := storagetest.URL(t), t.Context(), time.Now()
	s, err := storage.Open(ctx, location)
	must(t, err)
	defer func() { must(t, s.Close()) }()
	must(t, s.CreateUser(ctx, &storage.User{ID: "u"}))
	for name, at := range map[string]storage.Millis{"stale": 1, "fresh": storage.At(now.Add(time.Minute))} {
		hash := []byte(name)
		must(t,
			s.CreateBrowserSession(ctx, &storage.BrowserSession{ID: name, SecretHash: hash, UserID: "u", ExpiresAt: at}),
			s.CreateFlow(ctx, &storage.Flow{IDHash: hash, BindingHash: hash, State: hash, ExpiresAt: at}),
			s.CreateAuthorization(ctx, &storage.Authorization{ID: name, BrowserHash: hash, ExpiresAt: at}),
			s.CreateCode(ctx, &storage.Code{CodeHash: hash, UserID: "u", ExpiresAt: at}),
			s.CreateDeviceCode(ctx, &storage.DeviceCode{ID: name, CodeHash: hash, UserCodeDigest: hash, ExpiresAt: at}),
			s.CreateLoginToken(ctx, &storage.LoginToken{HandleHash: hash, UserID: "u", ExpiresAt: at}),
			s.SaveValidation(ctx, &storage.Validation{ID: name, SecretHash: hash, CodeDigest: hash, LinkHash: hash, ExpiresAt: at}),
			s.AcquireLease(ctx, name, name, at, 0), s.TakeFromBucket(ctx, storage.Bucket{KeyHash: hash, Burst: 1}, at),
			s.CreateGrant(ctx, &storage.Grant{ID: name, HandleHash: hash, EndedAt: at}))
		_, err := s.RegisterClient(ctx, &storage.Client{ID: name, MetadataHash: hash, RegisteredAt: at})
		must(t, err)
	}
	_, err = s.RegisterClient(ctx, &storage.Client{ID: "old but used", MetadataHash: []byte("fresh2"), RegisteredAt: 1})
	must(t, err, s.CreateGrant(ctx, &storage.Grant{ID: "g", HandleHash: []byte("g"), ClientID: "old but used"}))
	fresh := strings.Count(storagetest.Dump(t, location), "fresh")
	must(t, s.Sweep(ctx, now, 0))
	if left := storagetest.Dump(t, location); strings.Contains(left, "stale") || strings.Count(left, "fresh") != fresh {
		t.Errorf("left: %q", left)
	}
}
