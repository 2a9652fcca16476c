package macaroon

import (
	"errors"
	"reflect"
	"testing"
	"time"
)

func fuzzKey(uint32) ([]byte, bool) { return []byte("the key of every fuzzed token"), true }

func fuzzParent(f *testing.F, added ...string) (string, *Token) {
	f.Helper()
	key, _ := fuzzKey(1)
	conditions := Conditions{Type: Access, UserID: "@a:b", Expires: time.UnixMilli(9000)}
	raw, err := Mint(key, Identifier{KeyID: 1, Handle: "handle", Generation: 7}, conditions, added...)
	if err != nil {
		f.Fatal(err)
	}
	token, err := Verify(raw, fuzzKey)
	if err != nil {
		f.Fatal(err)
	}
	return raw, token
}

func FuzzACaveatOnlyNarrows(f *testing.F) {
	raw, parent := fuzzParent(f, "time > 1000", "access = read", "room_id = !r:b")
	for _, seed := range []string{
		"gen = 1", "time < 99999", "time > 0", "time == 5000", "time < -1", "type = refresh", "user_id = @c:b", "access = write", "room_id = !s:b",
	} {
		f.Add(seed, "time < 4611686018427387903")
	}
	f.Fuzz(func(t *testing.T, first, second string) {
		narrowed, err := Narrow(raw, first, second)
		if err != nil {
			return
		}
		child, err := Verify(narrowed, fuzzKey)
		if err != nil {
			if !errors.Is(err, ErrInvalid) {
				t.Fatal(err)
			}
			return
		}
		same := child.Identifier == parent.Identifier && child.Type == parent.Type && child.UserID == parent.UserID && child.Limits == parent.Limits
		if !same || child.Expires.IsZero() || child.Expires.After(parent.Expires) || child.NotBefore.Before(parent.NotBefore) {
			t.Fatalf("%+v is wider than %+v", child, parent)
		}
	})
}

func FuzzAChangedTokenSaysNothingNew(f *testing.F) {
	raw, parent := fuzzParent(f)
	for _, seed := range []string{raw, raw[:len(raw)-1], raw + "AA", "kmr_" + raw[4:], "kma_", ""} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, changed string) {
		token, err := Verify(changed, fuzzKey)
		if err == nil && !reflect.DeepEqual(token, parent) || err != nil && !errors.Is(err, ErrInvalid) {
			t.Fatalf("got %+v, %v", token, err)
		}
	})
}

func FuzzIdentifier(f *testing.F) {
	for _, seed := range []string{"1.1.handle.7.4", "1.4294967296.h.1.1", "1.1..1.1", "1.1.h.-1.1", "1.01.h.4611686018427387903.255", "2.1.h.1.1.1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		id, err := parseIdentifier(text)
		if err != nil {
			if !errors.Is(err, ErrInvalid) {
				t.Fatal(err)
			}
			return
		}
		// A refresh adds one to the generation, which must not overflow.
		if again, err := parseIdentifier(id.String()); err != nil || again != id || id.Handle == "" || id.Generation+1 <= 0 || id.OwnCaveats < 0 {
			t.Fatalf("%+v reads back as %+v, %v", id, again, err)
		}
	})
}
