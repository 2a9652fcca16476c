package macaroon

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	libmacaroon "gopkg.in/macaroon.v2"
)

var key = []byte("the key of every token in these tests")

func verify(raw string) (*Token, error) {
	return Verify(raw, func(id uint32) ([]byte, bool) { return key, id == 1 })
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// mint makes an access token that expires 1000 ms after 1970 began.
func mint(added ...string) string {
	conditions := Conditions{Type: Access, UserID: "@a:b", Expires: time.UnixMilli(1000)}
	return must(Mint(key, Identifier{KeyID: 1, Handle: "HANDLE", Generation: 7}, conditions, added...))
}

func TestATokenSaysWhatItWasMintedWith(t *testing.T) {
	token := must(verify(mint() + "=="))
	if !slices.Equal(token.Caveats, []string{"gen = 1", "user_id = @a:b", "type = access", "time < 1000"}) || token.Generation != 7 || token.Narrowed() {
		t.Errorf("got %+v", token)
	}
	if token.ValidAt(time.UnixMilli(999)) != nil || !errors.Is(token.ValidAt(time.UnixMilli(1000)), ErrExpired) {
		t.Error("it does not end at its time")
	}
}

func TestWhatIsNotUnderstoodVoidsAToken(t *testing.T) {
	_, third, _ := decode(mint())
	if err := third.AddThirdPartyCaveat(key, []byte("gen = 1"), "elsewhere"); err != nil {
		t.Fatal(err)
	}
	tokens := []string{
		"", "kma_", mint()[4:], "kmr_" + mint()[4:], mint() + "AAAA", must(encode(Access, third, nil)),
		mint(slices.Repeat([]string{"gen = 1"}, 29)...), mint("time < " + strings.Repeat("0", MaxLength)),
		must(Mint(key, Identifier{KeyID: 2, Handle: "H"}, Conditions{Type: Access})),
		must(Mint([]byte("another key"), Identifier{KeyID: 1, Handle: "H"}, Conditions{Type: Access})),
	}
	for _, caveat := range []string{
		"admin = true", "gen = 2", "gen=1", " gen = 1", "type = refresh", "user_id = @c:b", "user_id = ", "user_id > @a:b",
		"time < soon", "time < -1", "time <= 5", "time = 5", "time < 99999999999999999999",
	} {
		tokens = append(tokens, mint(caveat))
	}
	for i, raw := range tokens {
		if _, err := verify(raw); !errors.Is(err, ErrInvalid) {
			t.Errorf("token %d: %v", i, err)
		}
	}
}

func TestACaveatCannotBeRemoved(t *testing.T) {
	_, narrowed, _ := decode(mint("time < 5"))
	_, parent, _ := decode(mint())
	data := must(parent.MarshalBinary())
	copy(data[len(data)-32:], narrowed.Signature())
	var stripped libmacaroon.Macaroon
	if err := stripped.UnmarshalBinary(data); err != nil {
		t.Fatal(err)
	}
	if _, err := verify(must(encode(Access, &stripped, nil))); !errors.Is(err, ErrInvalid) {
		t.Errorf("got %v", err)
	}
}

func TestATokenIsValidExactlyWhenEveryTimeCaveatHolds(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		now := 990 + random.Int64N(12)
		raw, want := mint(), now < 1000
		for range 1 + random.IntN(3) {
			at, pick := 990+random.Int64N(20), random.IntN(3)
			raw = must(Narrow(raw, fmt.Sprintf("time %s %d", []string{"<", ">", "=="}[pick], at)))
			want = want && []bool{now < at, now > at, now == at}[pick]
		}
		if token := must(verify(raw)); (token.ValidAt(time.UnixMilli(now)) == nil) != want || !token.Narrowed() {
			t.Fatalf("at %d, %q should be valid: %t", now, token.Caveats, want)
		}
	}
}

func TestNoDamageChangesWhatATokenSays(t *testing.T) {
	random, genuine := rand.New(rand.NewPCG(1, 1)), must(verify(mint()))
	for range 5000 {
		raw := []byte(mint())
		at := random.IntN(len(raw))
		raw[at] = raw[random.IntN(len(raw))]
		for _, damaged := range []string{string(raw), string(raw[:at])} {
			if token, err := verify(damaged); err == nil && !reflect.DeepEqual(token, genuine) {
				t.Fatalf("%s says %+v", damaged, token)
			}
		}
	}
}
