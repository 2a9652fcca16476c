package gateway_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"keymaker/internal/apptest"
	"keymaker/internal/macaroon"
	"keymaker/scopes"
)

const (
	readOnly = "access = read"
	oneRoom  = "room_id = !ours:example.org"
	ours     = v3 + "/rooms/!ours:example.org"
)

func (f *fixture) limit(token string, caveats ...string) string {
	limited, err := macaroon.Narrow(token, caveats...)
	f.Must(err)
	return limited
}

func (f *fixture) standInOf(token string) string {
	return strings.TrimPrefix(arrived(f.Bearer(token).Get(whoami)).Header.Get("Authorization"), "Bearer ")
}

func TestLimitsAdmitOnlyListedRoutes(t *testing.T) {
	f := start(t, echo)
	_, tokens := f.signIn("alice")
	limited := map[string]string{
		"read": f.limit(tokens.Access, readOnly), "room": f.limit(tokens.Access, oneRoom), "both": f.limit(tokens.Access, readOnly, oneRoom),
	}
	for admitted, requests := range map[string][]string{
		"read room both": {
			"GET " + whoami, "GET /_matrix/client/versions", "GET " + ours + "/messages?dir=b", "HEAD " + ours + "/state",
			"GET " + v3 + "/rooms/%21ours%3aexample.org/state/m.room.name/", "GET " + ours + "/event/$a%2Fb",
			"GET /_matrix/client/v1/rooms/!ours:example.org/relations/$e/m.thread",
		},
		"room": {
			"PUT " + ours + "/send/m.room.message/1", "PUT " + ours + "/state/x/a%2Fb", "POST " + ours + "/receipt/m.read/$e",
			"POST " + v3 + "/join/!ours:example.org", "POST /_matrix/media/v3/upload",
		},
		"read": {
			"GET " + v3 + "/sync", "POST " + v3 + "/search", "GET " + v3 + "/joined_rooms", "GET " + v3 + "/notifications",
			"POST " + v3 + "/user/@a:b/filter", "GET " + v3 + "/user/@a:b/filter/1", "GET " + v3 + "/user/@a:b/account_data/m.direct",
			"GET /_matrix/client/v1/rooms/!ours:example.org/hierarchy", "GET /_matrix/client/v1/media/download/example.org/id",
			"GET " + v3 + "/rooms/!other:example.org/messages", "GET " + v3 + "/rooms/!OURS:example.org/messages",
			"GET " + v3 + "/rooms/%2521ours:example.org/messages", "GET " + ours + ".other/messages", "GET " + ours + ";x/messages",
		},
		"": {
			"PUT " + v3 + "/rooms/!other:example.org/send/m.room.message/1", "POST " + v3 + "/join/%23alias:example.org",
			"PUT " + ours + "/../!other:example.org/send/x/1", "PUT " + ours + "/send/%2e%2e/%2E%2E", "PUT " + ours + "/state/./x",
			"GET " + ours + "/event/..%2F..%2F!other:example.org%2Fstate", "GET " + ours + "/event/%252e%252e%5Cx", "GET " + ours + "/event/..;x",
			"GET " + v3 + "/rooms/!ours:example.org%2Fmessages", "GET " + ours + "//messages", "GET " + v3 + "/%73ync",
			"PUT " + ours + "/send/x/1?org.matrix.msc4140.%64elay=1", "POST " + ours + "/upgrade", "POST " + v3 + "/createRoom",
			"GET " + v3 + "/events", "GET " + v3 + "/devices", "GET " + v3 + "/room_keys/keys", "POST " + v3 + "/keys/upload",
			"PUT " + v3 + "/sendToDevice/x/1", "POST " + v3 + "/user/@a:b/openid/request_token", "GET /_matrix/client/v1/media/preview_url",
			"POST /_matrix/client/unstable/org.matrix.simplified_msc3575/sync", "GET " + v3 + "/unheard_of",
			"GET /_synapse/admin/v1/rooms/!ours:example.org/messages", "GET " + v3 + "/admin/whois/@a:b",
		},
	} {
		for _, request := range requests {
			method, target, _ := strings.Cut(request, " ")
			for kind, token := range limited {
				before, status, arrivals := f.arrivals.Load(), http.StatusForbidden, int32(0)
				if strings.Contains(admitted, kind) {
					status, arrivals = http.StatusOK, 1
				}
				if got := f.Bearer(token).Send(method, target, "").Status; got != status || f.arrivals.Load()-before != arrivals {
					t.Errorf("%s with the limit %q: got %d, want %d", request, kind, got, status)
				}
			}
		}
	}
}

func TestALimitedTokenNeverReachesTheHomeserver(t *testing.T) {
	f := start(t, echo)
	_, tokens := f.signIn("alice")
	token := f.limit(tokens.Access, readOnly)
	bearer := "Authorization: Bearer " + token
	for _, sent := range [][]string{
		{whoami, bearer}, {whoami + "?a=1;access%5Ftoken=" + token}, {whoami + "?access_token=" + token, bearer},
		{whoami + "?access_token=" + token, "Authorization: Bearer " + tokens.Access},
		{whoami, "Authorization: Bearer bridge", bearer}, {"/_matrix/federation/v1/version", bearer}, {"/health?access_token=" + token},
	} {
		if status, body := f.raw(sent[0], sent[1:]...); status != http.StatusOK || strings.Contains(string(body), token) {
			t.Errorf("%q: %d %s", sent, status, body)
		}
	}
	var seen arrival
	_, body := f.raw(v3+"/sync?since=s1;set%5Fpresence=online", bearer)
	f.Must(json.Unmarshal(body, &seen))
	if want := v3 + "/sync?set_presence=offline&since=s1"; seen.Target != want {
		t.Errorf("a read-only sync arrives as %s, want %s", seen.Target, want)
	}
}

func TestAStandInHasNoAdminScopeAndADeviceOnlyIfItWrites(t *testing.T) {
	f := start(t, echo)
	parent := f.main.NewClient().Issue(f.main.AddUser("root", apptest.Admin), apptest.Scope("PHONE")+" "+scopes.SynapseAdmin).Access
	for caveat, want := range map[string][2]string{readOnly: {scopes.API, ""}, oneRoom: {apptest.Scope("PHONE"), "PHONE"}} {
		answer := f.main.Introspect(f.standInOf(f.limit(parent, caveat)))
		if got := [2]string{answer.String("scope"), answer.String("device_id")}; got != want {
			t.Errorf("%s: got %q, want %q", caveat, got, want)
		}
	}
}

func TestNeitherALimitedTokenNorItsStandInWorksAsAFullOne(t *testing.T) {
	f := start(t, echo)
	parent := f.main.NewClient().Issue(f.main.AddUser("alice"), "openid "+apptest.Scope("PHONE")).Access
	limited := f.limit(parent, oneRoom)
	standIn := f.standInOf(limited)
	relabelled := []string{"kma_" + standIn[4:], "kmg_" + limited[4:]}
	for _, token := range append(relabelled, limited, standIn) {
		if f.main.Active(token) != (token == standIn) {
			t.Errorf("introspection misjudges %s", token)
		}
		f.main.Bearer(token).Get("/oauth2/userinfo").Expect(http.StatusUnauthorized)
		f.Bearer(token).Call("/account/password", apptest.Object{}).ExpectError(http.StatusUnauthorized, "M_UNKNOWN_TOKEN")
		if token != limited {
			f.Bearer(token).Get(whoami).Expect(http.StatusUnauthorized)
		}
		f.Bearer(token).Call("/logout", apptest.Object{})
		f.main.Revoke(token)
	}
	if !f.main.Active(parent) {
		t.Fatal("one of them ended the grant")
	}
	f.main.Revoke(parent)
	if f.main.Active(standIn) {
		t.Error("the stand-in outlives its grant")
	}
}

func TestAStandInIsStableBriefAndEndsWithItsToken(t *testing.T) {
	f := start(t, echo)
	f.main.AddUser("alice")
	limited := f.limit(f.main.LogIn("alice", "BOT"), readOnly)
	now := f.Clock.Now()
	f.Clock.Advance(now.Truncate(5 * time.Minute).Add(5 * time.Minute).Sub(now))
	first := f.standInOf(limited)
	brief := f.standInOf(f.limit(limited, fmt.Sprint("time < ", f.Clock.Now().Add(time.Minute).UnixMilli())))
	f.main.Restart()
	f.Server = f.main.Gateway()
	f.Clock.Advance(4 * time.Minute)
	if f.standInOf(limited) != first || !f.main.Active(first) || f.main.Active(brief) {
		t.Error("after four minutes and a restart, the stand-in must be the same, and that of an expired token inactive")
	}
	f.Clock.Advance(2 * time.Minute)
	if f.main.Active(first) || !f.main.Active(f.standInOf(limited)) {
		t.Error("after six minutes, a new stand-in must have replaced the first")
	}
}

func TestLimitsSurviveARefreshAndVoidALoginToken(t *testing.T) {
	f := start(t, echo)
	app := f.main.NewClient()
	tokens := app.Issue(f.main.AddUser("alice"), apptest.Scope("PHONE"))
	child := app.Refresh(f.limit(tokens.Refresh, readOnly)).Tokens().Access
	f.Bearer(child).Send(http.MethodPut, ours+"/send/x/1", "").ExpectError(http.StatusForbidden, "M_FORBIDDEN")

	user := f.Bearer(tokens.Access)
	auth := apptest.ByPassword("alice", apptest.Password).With("session", user.Challenge("/login/get_token", apptest.Object{}))
	login := user.Call("/login/get_token", apptest.Object{"auth": auth}).Expect(http.StatusOK).String("login_token")
	f.Call("/login", apptest.Object{"type": "m.login.token", "token": f.limit(login, readOnly)}).Expect(http.StatusForbidden)
	f.Call("/login", apptest.Object{"type": "m.login.token", "token": login}).Expect(http.StatusOK)
}
