package grant_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"keymaker/internal/account"
	"keymaker/internal/apptest"
	"keymaker/internal/grant"
	"keymaker/internal/macaroon"
	"keymaker/storage"
)

type modelGrant struct {
	generation int
	firstUse   time.Time
	ended      bool
	refreshes  map[int]string
}

type modelToken struct {
	raw               string
	grant             *modelGrant
	generation        int
	refresh, narrowed bool
	expires           time.Time
}

// model says what each step should answer, and takes it on a service whose clock moves only when told to.
type model struct {
	*apptest.Server
	t       *testing.T
	random  *rand.Rand
	service *grant.Service
	user    *storage.User
	client  *apptest.Client
	now     time.Time
	locked  bool
	devices map[string]*modelGrant
	tokens  []modelToken
	history []string
	reached map[string]bool
}

func TestGrantsFollowTheModel(t *testing.T) {
	s, _, client := start(t)
	reached := map[string]bool{}
	for seed := range uint64(8) {
		m := &model{
			Server: s, t: t, random: rand.New(rand.NewPCG(seed, 0)), user: s.AddUser(fmt.Sprint("seed", seed)), client: client,
			now: s.Clock.Now().Truncate(time.Millisecond), devices: map[string]*modelGrant{}, reached: reached,
		}
		m.service = &grant.Service{
			Store: s.Store, Keys: s.Grants.Keys, Homeserver: s.Grants.Homeserver, ServerName: s.Grants.ServerName, Lifetimes: s.Grants.Lifetimes,
			Now: func() time.Time { return m.now },
		}
		m.issue()
		for range 400 {
			m.step()
		}
	}
	for _, outcome := range []string{
		"check ok", "check locked", "check expired", "check invalid", "advance ok", "retry ok", "retry in grace ok", "late retry invalid", "replay invalid",
		"copy ok", "stale copy invalid", "refresh locked", "refresh expired", "refresh invalid", "revoke ok", "revoke narrowed", "revoke invalid",
	} {
		if !reached[outcome] {
			t.Errorf("no seed reached %q", outcome)
		}
	}
}

func (m *model) step() {
	// Recent tokens are the likeliest to be live.
	token := m.tokens[len(m.tokens)-1-min(int(m.random.ExpFloat64()*4), len(m.tokens)-1)]
	switch roll := m.random.IntN(100); {
	case roll < 3:
		m.revoke(token)
	case roll < 7 || (token.grant.ended && roll < 40):
		m.issue()
	case roll < 9 || (m.locked && roll < 30):
		m.locked = !m.locked
		m.expect(fmt.Sprint("lock ", m.locked), "ok", m.Accounts.SetLocked(m.t.Context(), m.user.ID, m.locked))
	case roll < 24:
		grace, life := m.service.Lifetimes.RefreshGrace, m.service.Lifetimes.Access
		pause := []time.Duration{time.Millisecond, grace - time.Millisecond, grace, grace, life}[m.random.IntN(5)]
		m.now, m.history = m.now.Add(pause), append(m.history, "wait "+pause.String())
	case roll < 28:
		m.expect("write sightings", "ok", m.service.RecordSightings(m.t.Context()))
	case roll < 36 && !token.narrowed:
		token.narrowed, token.expires = true, earlier(token.expires, m.now.Add(time.Minute))
		token.raw = narrow(m.Server, token.raw, macaroon.ExpiresAt(m.now.Add(time.Minute)))
		m.tokens = append(m.tokens, token)
	case token.refresh:
		m.refresh(token)
	default:
		m.check(token)
	}
}

func earlier(bound, other time.Time) time.Time {
	if bound.IsZero() || other.Before(bound) {
		return other
	}
	return bound
}

func (m *model) expect(step, want string, err error) {
	got := "ok"
	switch {
	case errors.Is(err, account.ErrLocked):
		got = "locked"
	case errors.Is(err, grant.ErrExpired):
		got = "expired"
	case errors.Is(err, grant.ErrNarrowed):
		got = "narrowed"
	case errors.Is(err, grant.ErrInvalid):
		got = "invalid"
	case err != nil:
		got = err.Error()
	}
	m.history, m.reached[step+" "+got] = append(m.history, step+" "+got), true
	if got != want {
		m.t.Fatalf("%s: want %s at the end of: %s", m.user.Localpart, want, strings.Join(m.history, ", "))
	}
}

func (m *model) expired(token modelToken) bool {
	return !token.expires.IsZero() && !m.now.Before(token.expires)
}

func (m *model) standing(token modelToken) string {
	switch {
	case token.grant.ended:
		return "invalid"
	case m.locked:
		return "locked"
	case m.expired(token):
		return "expired"
	}
	return "ok"
}

func (m *model) issue() {
	if m.locked {
		return
	}
	device, g := fmt.Sprint("D", m.random.IntN(2)), &modelGrant{generation: 1, refreshes: map[int]string{}}
	if old := m.devices[device]; old != nil {
		old.ended = true
	}
	m.devices[device], m.history = g, append(m.history, "issue "+device)
	// The server issues by its own clock, so this one expiry is read from the token.
	tokens := m.client.Issue(m.user, apptest.Scope(device))
	access, err := macaroon.Inspect(tokens.Access)
	m.Must(err)
	m.tokens = append(m.tokens, modelToken{raw: tokens.Access, grant: g, generation: 1, expires: access.Expires},
		modelToken{raw: tokens.Refresh, grant: g, generation: 1, refresh: true})
}

func (m *model) check(token modelToken) {
	_, err := m.service.Check(m.t.Context(), token.raw)
	m.expect("check", m.standing(token), err)
	if g := token.grant; err == nil && !token.narrowed && token.generation == g.generation && g.firstUse.IsZero() {
		g.firstUse = m.now
	}
}

func (m *model) refresh(token modelToken) {
	held, err := m.service.CheckRefresh(m.t.Context(), token.raw)
	if m.expect("refresh", m.standing(token), err); err != nil {
		return
	}
	tokens, err := m.service.Refresh(m.t.Context(), held)
	g, next := token.grant, token.generation+1
	inGrace := g.firstUse.IsZero() || m.now.Sub(g.firstUse) < m.service.Lifetimes.RefreshGrace
	stale := next < g.generation || (next == g.generation && !inGrace)
	switch {
	case token.narrowed && stale:
		m.expect("stale copy", "invalid", err)
		return
	case token.narrowed:
		m.expect("copy", "ok", err)
		next = token.generation
	case stale:
		m.expect(map[bool]string{true: "late retry", false: "replay"}[next == g.generation], "invalid", err)
		g.ended = true
		return
	case next == g.generation:
		m.expect(map[bool]string{true: "retry", false: "retry in grace"}[g.firstUse.IsZero()], "ok", err)
	default:
		m.expect("advance", "ok", err)
		g.generation, g.firstUse, g.refreshes[next] = next, time.Time{}, tokens.Refresh
	}
	if (token.narrowed && tokens.Refresh != token.raw) || (!token.narrowed && tokens.Refresh != g.refreshes[next]) {
		m.t.Fatalf("%s: the chain forked at the end of: %s", m.user.Localpart, strings.Join(m.history, ", "))
	}
	refresh := token
	refresh.raw, refresh.generation = tokens.Refresh, next
	access := refresh
	access.raw, access.refresh, access.expires = tokens.Access, false, earlier(token.expires, m.now.Add(m.service.Lifetimes.Access))
	m.tokens = append(m.tokens, refresh, access)
}

func (m *model) revoke(token modelToken) {
	want := "ok"
	switch {
	case token.grant.ended:
		want = "invalid"
	case token.narrowed:
		want = "narrowed"
	case m.expired(token) && token.generation < token.grant.generation-1:
		want = "invalid"
	default:
		token.grant.ended = true
	}
	m.expect("revoke", want, m.service.Revoke(m.t.Context(), token.raw))
}
