package authz_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"keymaker/internal/apptest"
	"keymaker/internal/clients"
	"keymaker/scopes"
	"keymaker/storage/storagetest"
)

// terminal is a client of the device grant, and alice's browser.
type terminal struct {
	*apptest.Server
	client  *apptest.Client
	browser *apptest.Browser
}

func startTerminal(t *testing.T) terminal {
	t.Helper()
	t.Parallel()
	s := apptest.Start(t)
	s.AddUser("alice")
	return terminal{s, s.NewClient(deviceClient("Terminal")), s.SignedIn("alice")}
}

func deviceClient(name string) map[string]any {
	return map[string]any{"client_name": name, "redirect_uris": nil, "grant_types": []string{clients.DeviceGrant, clients.RefreshGrant}}
}

func (d terminal) ask(scope string) *apptest.Response {
	return d.PostForm("/oauth2/device", "client_id", d.client.ID, "scope", scope)
}

func (d terminal) poll(asked *apptest.Response) *apptest.Response {
	return d.client.Token("grant_type", clients.DeviceGrant, "device_code", asked.String("device_code"))
}

func (d terminal) decided(scope, decision string) *apptest.Response {
	asked := d.ask(scope).Expect(http.StatusOK)
	d.browser.Fill(d.browser.Open(asked.String("verification_uri_complete")), "decision", decision)
	return asked
}

func TestADeviceSignsInOnceItsUserAllowsIt(t *testing.T) {
	d := startTerminal(t)
	// Consent is never remembered, so the second round is asked like the first.
	for _, device := range []string{"TV", "Zm9v+YmFy/YmF6+cXV4/Zm9vYmFyYmF6cXV4Zm9vYmE"} {
		asked := d.ask("openid " + apptest.Scope(device))
		typed := " " + strings.ToLower(strings.ReplaceAll(asked.String("user_code"), "-", " "))
		page := d.browser.Fill(d.browser.Open(asked.String("verification_uri")), "user_code", typed)
		if text := page.Text(); !strings.Contains(text, asked.String("user_code")) || !strings.Contains(text, "says it is from") {
			t.Fatalf("the page says: %s", text)
		}
		d.poll(asked).ExpectError(http.StatusBadRequest, "authorization_pending")
		d.browser.Allow(page)
		d.NewClient(deviceClient("Other")).Token("grant_type", clients.DeviceGrant, "device_code", asked.String("device_code")).
			ExpectError(http.StatusBadRequest, "invalid_grant")
		tokens := d.poll(asked).Tokens()
		if tokens.ID == "" || d.Introspect(tokens.Access).String("device_id") != device || !d.Synapse.HasDevice("alice", device) {
			t.Fatalf("the tokens are %+v", tokens)
		}
		d.client.Refresh(tokens.Refresh).Tokens()
		d.poll(asked).ExpectError(http.StatusBadRequest, "invalid_grant")
		kept := storagetest.Dump(t, d.Config.Database.URL) + d.Log.String()
		if strings.Contains(kept, asked.String("device_code")) || strings.Contains(d.Log.String(), asked.String("user_code")) {
			t.Error("a code is in the database or the log")
		}
	}
}

func TestTheDeviceGrantHasTheSameScopeRules(t *testing.T) {
	d := startTerminal(t)
	for _, scope := range []string{
		"", scopes.API, scopes.DevicePrefix + "A", apptest.Scope(""), apptest.Scope("A") + " " + scopes.DevicePrefix + "B", apptest.Scope("A") + " urn:matrix:client:teleport",
	} {
		d.ask(scope).ExpectError(http.StatusBadRequest, "invalid_scope")
	}
	d.PostForm("/oauth2/device", "client_id", d.NewClient().ID, "scope", apptest.Scope("A")).ExpectError(http.StatusBadRequest, "unauthorized_client")
	d.PostForm("/oauth2/device", "client_id", "unknown", "scope", apptest.Scope("A")).ExpectError(http.StatusUnauthorized, "invalid_client")
	if page := d.browser.Open(d.ask(scopes.API + " urn:synapse:admin:*").String("verification_uri_complete")); page.Status != http.StatusForbidden {
		t.Errorf("an admin scope got %d", page.Status)
	}
}

func TestPollingIsPacedAndEnds(t *testing.T) {
	d := startTerminal(t)
	asked := d.ask(apptest.Scope("A"))
	page := d.browser.Open(asked.String("verification_uri_complete"))
	for _, step := range []struct {
		after time.Duration
		want  string
	}{{0, "authorization_pending"}, {0, "slow_down"}, {5 * time.Second, "slow_down"}, {15 * time.Second, "authorization_pending"}, {20 * time.Minute, "expired_token"}} {
		d.Clock.Advance(step.after)
		d.poll(asked).ExpectError(http.StatusBadRequest, step.want)
	}
	if late := d.browser.Allow(page); late.Status != http.StatusBadRequest {
		t.Errorf("a late approval got %d", late.Status)
	}

	asked = d.ask(apptest.Scope("A"))
	page = d.browser.Open(asked.String("verification_uri_complete"))
	d.browser.Fill(page, "decision", "deny")
	d.browser.Allow(page)
	d.poll(asked).ExpectError(http.StatusBadRequest, "access_denied")
}

func TestGuessesAtUserCodesAreLimited(t *testing.T) {
	d := startTerminal(t)
	right, guesser := "/link?user_code="+d.ask(apptest.Scope("A")).String("user_code"), d.From("192.0.2.1")
	for range 10 {
		guesser.Get("/link?user_code=AAAA-AAAA").Expect(http.StatusNotFound)
	}
	guesser.Get(right).Expect(http.StatusTooManyRequests)
	d.From("198.51.100.1").Get(right).Expect(http.StatusSeeOther)
}

func TestADeviceCodeHasOneUserAndOneWinner(t *testing.T) {
	d := startTerminal(t)
	d.AddUser("bob")
	asked, bob := d.ask(apptest.Scope("A")), d.SignedIn("bob")
	bobs := bob.Open(asked.String("verification_uri_complete"))
	if d.browser.Allow(d.browser.Open(asked.String("verification_uri_complete"))); bob.Allow(bobs).Status != http.StatusBadRequest {
		t.Error("a second user approved the code")
	}
	statuses := apptest.Together(4, func(int) int { return d.poll(asked).Status })
	if slices.Sort(statuses); !slices.Equal(statuses, []int{200, 400, 400, 400}) || d.Synapse.HasDevice("bob", "A") {
		t.Errorf("the statuses are %v", statuses)
	}
}

func TestADeviceCodeOutlastsOurFaults(t *testing.T) {
	d := startTerminal(t)
	asked := d.decided(apptest.Scope("A"), "allow")
	d.Synapse.Fail()
	d.poll(asked).ExpectUnavailable()
	d.Synapse.Recover()
	d.poll(asked).Tokens()

	for call, reached := 1, true; reached; call++ {
		asked, before := d.decided("openid "+apptest.Scope("A"), "allow"), d.Faults.Injected()
		d.Faults.FailCall(call)
		answer := d.poll(asked)
		d.Faults.FailCall(0)
		if reached = d.Faults.Injected() > before; answer.Status != http.StatusOK {
			answer.ExpectUnavailable()
			// A lease that could not be given back has to run out.
			d.Clock.Advance(time.Minute)
			answer = d.poll(asked)
		}
		if d.Clock.Advance(time.Minute); !d.Active(answer.Tokens().Access) {
			t.Fatalf("call %d: the token is not active", call)
		}
	}
}
