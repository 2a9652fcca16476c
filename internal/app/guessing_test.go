package app_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"keymaker/internal/apptest"
	"keymaker/internal/config"
)

const (
	signedIn = "signed in"
	refused  = "refused"
	limited  = "limited"
)

func guess(s *apptest.Server, name, password string) string {
	b := s.NewBrowser()
	page := b.Fill(b.Open("/login"), "username", name, "password", password)
	switch {
	case page.Status == http.StatusTooManyRequests && page.Header.Get("Retry-After") != "":
		return limited
	case page.Status < http.StatusInternalServerError && apptest.AsksToSignIn(page):
		return refused
	case strings.Contains(page.Text(), "signed in as"):
		return signedIn
	}
	return page.Text()
}

func expectGuess(t *testing.T, s *apptest.Server, name, password, want string) {
	t.Helper()
	if got := guess(s, name, password); got != want {
		t.Fatalf("%q with %.20q: %s, want %s", name, password, got, want)
	}
}

var spellings = []string{"alice", "ALICE", " alice ", "\ufeffalice", "@alice", "@Alice:Example.ORG", "alice@example.org", "Alice@Example.org "}

func TestOnlyTheRightPasswordSignsInHoweverTheNameIsSpelled(t *testing.T) {
	t.Parallel()
	s := apptest.Start(t)
	s.AddUser("alice", apptest.Email("alice@example.org"))
	for _, wrong := range []string{"", " ", apptest.Password + "x", strings.ToUpper(apptest.Password), strings.Repeat("p", 2000)} {
		expectGuess(t, s, "alice", wrong, refused)
	}
	for _, other := range []string{"@alice:elsewhere.example", "al%", "alice' OR '1'='1"} {
		expectGuess(t, s, other, apptest.Password, refused)
	}
	// More than the limit allows: a right answer does not count.
	for _, name := range spellings {
		expectGuess(t, s, name, apptest.Password, signedIn)
	}
}

func TestSpellingsShareOneLimitThatOutlastsARestart(t *testing.T) {
	t.Parallel()
	s := apptest.Start(t)
	s.AddUser("alice", apptest.Email("alice@example.org"))
	for i := range 10 {
		// One subscriber holds a whole /64, and anything left of our proxy's entry is the sender's claim.
		expectGuess(t, s.From(fmt.Sprintf("198.51.100.%d, 2001:db8::%d", i, i+1)), spellings[i%len(spellings)], "wrong", refused)
	}
	s.Restart()
	for _, name := range spellings {
		expectGuess(t, s.From("2001:db8::ffff"), name, apptest.Password, limited)
	}
	s.Clock.Advance(2 * time.Minute)
	expectGuess(t, s.From("2001:db8::ffff"), "alice", apptest.Password, signedIn)
}

func TestParallelGuessesGainNothingAndUnknownNamesLookTheSame(t *testing.T) {
	t.Parallel()
	s := apptest.Start(t)
	s.AddUser("alice")
	for _, name := range []string{"alice", "nobody"} {
		results := strings.Join(apptest.Together(20, func(int) string { return guess(s, name, "") }), " ")
		if strings.Count(results, refused) != 10 || strings.Count(results, limited) != 10 {
			t.Errorf("%s: %s", name, results)
		}
	}
}

func TestAnAttackerCannotLockTheOwnerOut(t *testing.T) {
	t.Parallel()
	s := apptest.Start(t)
	s.AddUser("alice")
	home := s.From("203.0.113.200")
	home.SignedIn("alice")
	checked := 0
	for i := range 45 {
		if guess(s.From(fmt.Sprintf("203.0.113.%d", i)), "alice", "wrong") == refused {
			checked++
		}
	}
	if checked < 33 || checked > 34 {
		t.Errorf("%d guesses were checked", checked)
	}
	expectGuess(t, home, "alice", apptest.Password, signedIn)
	expectGuess(t, s.From("198.51.100.1"), "alice", apptest.Password, signedIn)
}

func TestOneAddressCannotTryEveryAccount(t *testing.T) {
	t.Parallel()
	s := apptest.Start(t, func(cfg *config.Config) { cfg.Server.TrustedProxies = nil })
	last := refused
	for i := 0; i < 100 && last == refused; i++ {
		last = guess(s.From(fmt.Sprintf("203.0.113.%d", i)), fmt.Sprint("user", i), "")
	}
	if last != limited {
		t.Fatalf("the last guess was %s", last)
	}
	s.Restart(func(cfg *config.Config) { cfg.RateLimit.Enabled = false })
	expectGuess(t, s, "user", "", refused)
}
