package login_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/base64"
	"net/http"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"keymaker/internal/apptest"
	"keymaker/internal/config"
	"keymaker/internal/formbrowser"
	"keymaker/internal/login"
)

var passwordOrProvider = apptest.SignInFlows([]string{login.Password}, []string{login.SSO})

func (s *scene) arrive(claims object) (*apptest.Browser, *formbrowser.Page) {
	b := s.NewBrowser()
	return b, s.Upstream(b, b.Open("/login"), claims)
}

func (s *scene) expectArrival(claims object, name string) {
	s.t.Helper()
	b, _ := s.arrive(claims)
	s.expectUser(b, name)
}

func TestAnIDTokenThatDoesNotHoldUpSignsNobodyIn(t *testing.T) {
	t.Parallel()
	s, alice := start(t, passwordOrProvider), object{"sub": "a"}
	s.Link(s.alice, "a")
	s.expectArrival(alice, "alice")
	for claim, value := range (object{"iss": "https://other.example.org", "aud": "other", "azp": "other", "nonce": "", "exp": 1, "sub": ""}) {
		b, page := s.arrive(alice.With(claim, value))
		s.expectPage(page, http.StatusForbidden, "did not confirm")
		s.expectUser(b, "")
	}
	otherKey, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	s.Must(err)
	encode := base64.RawURLEncoding.EncodeToString
	for _, forge := range []func([]byte) string{
		func(payload []byte) string { return encode([]byte(`{"alg":"none"}`)) + "." + encode(payload) + "." },
		func(payload []byte) string {
			return apptest.Sign(t, jose.HS256, []byte(strings.Repeat("k", 32)), payload)
		},
		func(payload []byte) string { return apptest.Sign(t, jose.ES256, otherKey, payload) },
		func([]byte) string { return "" },
		func([]byte) string { return strings.Repeat("x", 2<<20) },
	} {
		s.Provider.Forge = forge
		s.expectArrival(alice, "")
	}
}

func TestAnEmailAddressFromAProviderNeverOpensAnAccount(t *testing.T) {
	t.Parallel()
	s := start(t, passwordOrProvider)
	for name, c := range map[string]struct {
		email    string
		verified bool
		owner    string
	}{
		"one": {aliceMail, true, "alice"}, "two": {aliceMail, false, "alice"},
		"three": {"three@example.org", false, ""}, "four": {"Four@Example.org", true, "four"},
	} {
		s.expectArrival(object{"sub": name, "preferred_username": name, "email": c.email, "email_verified": c.verified}, name)
		if owner, _ := s.Accounts.Find(t.Context(), c.email); (owner == nil) != (c.owner == "") || owner != nil && owner.Localpart != c.owner {
			t.Errorf("%s belongs to %v, want %q", c.email, owner, c.owner)
		}
	}
}

func TestRequiredClaimsAreCheckedAtEverySignIn(t *testing.T) {
	t.Parallel()
	s := start(t, passwordOrProvider, func(cfg *config.Config) {
		cfg.Providers[0].RequiredClaims = map[string]string{"groups": "staff", "org": "12345678"}
	})
	member := object{"sub": "c", "preferred_username": "Carol@corp.example", "groups": []string{"all", "staff"}, "org": 12345678}
	s.expectArrival(member, "carol")
	for _, claims := range []object{member.With("groups", []string{"all"}), member.With("groups", "staffers"), member.With("org", nil)} {
		_, page := s.arrive(claims)
		s.expectPage(page, http.StatusForbidden, "may not use this server")
	}
}

func TestANewcomerWhoseNameIsTakenPicksAnother(t *testing.T) {
	t.Parallel()
	s, claims := start(t, passwordOrProvider), object{"sub": "x", "preferred_username": "alice"}
	b, page := s.arrive(claims)
	s.expectUser(b, "")
	page = s.expectPage(b.Fill(page, "username", "bob"), http.StatusBadRequest, "taken")
	b.Fill(page, "username", "carol")
	s.expectUser(b, "carol")
	s.expectArrival(claims, "carol")
}

func TestLinkingNeedsProofOfBoth(t *testing.T) {
	t.Parallel()
	s, claims := start(t, passwordOrProvider), object{"sub": "x", "preferred_username": "alice"}
	b, page := s.arrive(claims)
	page = s.expectPage(b.Fill(page, "link", "yes"), http.StatusOK, "will be linked")
	page = b.Fill(page, "username", "alice", "password", "wrong")
	s.expectArrival(claims, "")
	b.SignIn(page, "alice")
	s.expectArrival(claims, "alice")
}

func TestAFallbackPageLinksNothing(t *testing.T) {
	t.Parallel()
	s, claims := start(t, passwordOrProvider), object{"sub": "x", "preferred_username": "alice"}
	session := s.Call("/login", object{"type": login.SSO}).String("session")
	stranger, owner := s.NewBrowser(), s.NewBrowser()
	page := s.Upstream(stranger, stranger.Fallback(login.SSO, session), claims)
	_, err := stranger.SubmitForm(t.Context(), page.Forms[0], apptest.Form("link", "yes"))
	s.Must(err)
	owner.SignIn(owner.Fallback(login.Password, session), "alice")
	s.Call("/login", object{"session": session}).Expect(http.StatusOK)
	s.expectArrival(claims, "")
}

func TestASignInAtAProviderCannotBeFinishedInAnotherBrowser(t *testing.T) {
	t.Parallel()
	s := start(t, passwordOrProvider)
	s.Link(s.alice, "a")
	first, second := s.NewBrowser(), s.NewBrowser()
	back := s.Provider.Vouch(first.Fill(first.Open("/login"), "provider", apptest.ProviderID), object{"sub": "a"})
	second.Open(back)
	s.expectUser(second, "")
	first.Open(back)
	s.expectUser(first, "alice")

	session := s.Call("/login", object{"type": login.SSO}).String("session")
	back = s.Provider.Vouch(first.Fill(first.Fallback(login.SSO, session), "provider", apptest.ProviderID), object{"sub": "a"})
	s.expectPage(second.Open(back), http.StatusForbidden, "did not confirm")
}

func TestReauthenticatingAtAProviderNeedsAFreshSignInOfTheSameUser(t *testing.T) {
	t.Parallel()
	s := start(t, passwordOrProvider)
	s.Link(s.alice, "a")
	s.Link(s.bob, "b")
	device, b := s.device(), s.NewBrowser()
	session := device.Challenge("/account/deactivate", object{})
	for _, claims := range []object{{"sub": "b"}, {"sub": "new", "preferred_username": "new"}, {"sub": "a", "auth_time": 1}} {
		s.expectPage(s.Upstream(b, b.Fallback(login.SSO, session), claims), http.StatusForbidden, "provider")
		device.Challenge("/account/deactivate", object{"auth": object{"session": session}})
	}
}
