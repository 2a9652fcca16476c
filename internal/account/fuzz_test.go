package account_test

import (
	"errors"
	"regexp"
	"strings"
	"testing"

	"keymaker/internal/account"
)

func FuzzMatrixID(f *testing.F) {
	const server = account.ServerName("example.org")
	grammar := regexp.MustCompile(`^@[a-z0-9.=/+-][a-z0-9._=/+-]*:example\.org$`)
	for _, seed := range []string{"alice", "\ufeff @Alice:EXAMPLE.org\r\n", "@a:example.org:8448", "@@a", "_a", "123", "a b", strings.Repeat("a", 243)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, typed string) {
		localpart, err := server.NewLocalpart(typed)
		if err != nil {
			if !errors.Is(err, account.ErrInvalidName) {
				t.Fatal(err)
			}
			return
		}
		id := server.UserID(localpart)
		if !grammar.MatchString(id) || len(id) > 255 {
			t.Fatalf("%q is no Matrix ID", id)
		}
		for _, spelling := range []string{localpart, id, " " + strings.ToUpper(id) + "\r\n"} {
			if again, err := server.NewLocalpart(spelling); err != nil || again != localpart {
				t.Fatalf("%q reads as %q, %v", spelling, again, err)
			}
		}
		if _, err := server.Localpart(id + ".other.example"); !errors.Is(err, account.ErrOtherServer) {
			t.Fatalf("another server's user: %v", err)
		}
	})
}
