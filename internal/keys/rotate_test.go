package keys_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"keymaker/internal/apptest"
	"keymaker/internal/keys"
)

func TestRotationSignsNobodyOutAndRetirementOnlyThoseItNames(t *testing.T) {
	t.Parallel()
	s, ctx := apptest.Start(t), t.Context()
	alice, client, lifetime := s.AddUser("alice"), s.NewClient(), s.Config.Tokens.AccessLifetime
	legacy, active, idle := s.LogIn("alice", "LEGACY"), client.Issue(alice, apptest.Scope("ACTIVE")), client.Issue(alice, apptest.Scope("IDLE"))
	oldKey, _ := s.Keys.TokenKey()

	_, err := s.Keys.Rotate(ctx)
	s.Must(err)
	s.Clock.Advance(2 * keys.ReloadEvery)
	if signing, _ := s.Keys.TokenKey(); signing != oldKey || len(s.Keys.PublicKeys().Keys) != 4 {
		t.Fatal("a new key must be published, and not sign, while replicas may not have read it")
	}
	if _, err := s.Keys.PlanRetirement(ctx, lifetime); !errors.Is(err, keys.ErrNothingToRetire) {
		t.Fatalf("a key that still signs could be retired: %v", err)
	}

	s.Clock.Advance(keys.ActivationDelay + lifetime + time.Minute)
	if signing, _ := s.Keys.TokenKey(); signing == oldKey || !s.Active(legacy) {
		t.Fatal("the new key must sign, and the old one verify")
	}
	active = client.Refresh(active.Refresh).Tokens()
	fresh := s.LogIn("alice", "FRESH")

	plan, err := s.Keys.PlanRetirement(ctx, lifetime)
	s.Must(err)
	var named []string
	for _, holder := range plan.Holders {
		named = append(named, holder.Localpart+" "+holder.DeviceID)
	}
	if want := []string{"alice LEGACY", "alice IDLE"}; !slices.Equal(named, want) {
		t.Fatalf("named %q, want %q", named, want)
	}
	s.Must(s.Keys.Retire(ctx, plan))
	s.Restart()
	if s.Active(legacy) || !s.Active(fresh) || !s.Active(active.Access) || len(s.Keys.PublicKeys().Keys) != 2 {
		t.Error("retirement must void the old keys' tokens, and no others")
	}
	client.Refresh(idle.Refresh).ExpectError(400, "invalid_grant")
	client.Refresh(active.Refresh).Tokens()
}
