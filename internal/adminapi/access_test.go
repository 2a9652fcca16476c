package adminapi_test

import (
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"keymaker/internal/adminapi"
	"keymaker/internal/apptest"
	"keymaker/internal/config"
	"keymaker/internal/macaroon"
)

var routeVariable = regexp.MustCompile(`\{[^}]*\}`)

func TestOnlyAnAdministratorGetsAnythingFromAnyAdminRoute(t *testing.T) {
	f := start(t)
	victim, former := f.AddUser("victim"), f.AddUser("former", apptest.Admin)
	demoted, demotedBrowser := f.client.Issue(former, adminScopes), f.SignedIn("former")
	f.Must(f.Store.SetAdmin(t.Context(), former.ID, false))
	readOnly, err := macaroon.Narrow(f.token, "access = read")
	f.Must(err)
	tokens := map[string]string{
		"nobody":                  "",
		"a user":                  f.client.Issue(victim, apptest.Scope("A")).Access,
		"a demoted one":           demoted.Access,
		"a token without a scope": f.client.Issue(f.root, apptest.Scope("B")).Access,
		"a refresh token":         f.client.Issue(f.root, adminScopes).Refresh,
		"a limited token":         readOnly,
		"the homeserver":          apptest.HomeserverSecret,
	}
	browsers, walked := []*apptest.Browser{f.NewBrowser(), f.SignedIn("victim"), demotedBrowser}, 0
	for _, route := range f.Routes {
		path := strings.NewReplacer("{act}", "lock", "{version:v1|unstable/uk.timedout.msc4323}/admin/lock/{user}", "v1/admin/lock/@victim:example.org").Replace(route.Path)
		path = routeVariable.ReplaceAllString(path, victim.ID)
		switch {
		case strings.HasPrefix(path, "/admin"):
			for _, browser := range browsers {
				page := browser.Send(route.Method, path)
				if page.Status != http.StatusForbidden && !apptest.AsksToSignIn(page) {
					t.Errorf("%s %s: %d %s", route.Method, path, page.Status, page.Text())
				}
			}
		case strings.Contains(path, "/admin/"):
			for who, token := range tokens {
				answer := f.Bearer(token).SendJSON(route.Method, path, object{"locked": true, "admin": true, "username": "new"})
				if answer.Status != http.StatusUnauthorized && answer.Status != http.StatusForbidden {
					t.Errorf("%s %s by %s: %d %s", route.Method, path, who, answer.Status, answer.Body)
				}
			}
		default:
			continue
		}
		walked++
	}
	f.holds("the routes were walked, and nothing was done", walked > 50 && len(f.auditLog()) == 0)
}

func TestAHoldersCopyMayReadAndNotWrite(t *testing.T) {
	f := start(t)
	var err error
	f.token, err = macaroon.Narrow(f.token, macaroon.ExpiresAt(time.Now().Add(time.Minute)))
	f.Must(err)
	f.lists("/users", "username", "root")
	f.call(post, "/personal-sessions", object{"actor_user_id": f.root.ID, "human_name": "For ever", "scope": adminScopes}, http.StatusForbidden)
}

func TestAClientActsUnderItsOwnNameUntilItLeavesTheConfig(t *testing.T) {
	f := start(t)
	f.token = f.Client("robot").Token("grant_type", "client_credentials", "client_secret", robotSecret).Tokens().Access
	f.one(post, "/users", object{"username": "alice"}, created)
	f.holds("the log names the client", f.auditLog()[0].Actor == "client robot")
	f.Restart(func(cfg *config.Config) { cfg.Clients = nil })
	f.call(get, "/users", nil, http.StatusForbidden)
}

func TestAStorageFaultIsNeverTakenForAnAnswer(t *testing.T) {
	f := start(t)
	for _, path := range []string{"/users", "/users/" + f.root.ID, "/oauth2-clients", "/oauth2-sessions?filter[user]=" + f.root.ID} {
		f.Faults.FailCall(0)
		f.call(get, path, nil, ok)
		for n := f.Faults.Calls(); n > 0; n-- {
			f.Faults.FailCall(n)
			f.Bearer(f.token).Get(adminapi.Prefix + path).Expect(http.StatusServiceUnavailable)
		}
	}
}

func TestTheSpecificationsLockEndpointActsOnOurRecords(t *testing.T) {
	f := start(t, apptest.WithGateway)
	token := f.client.Issue(f.AddUser("alice"), apptest.Scope("A")).Access
	gateway := f.Gateway().Bearer(f.token)
	const lock = "/_matrix/client/v1/admin/lock/"
	for _, locked := range []bool{true, false} {
		gateway.SendJSON(put, lock+"%40alice%3Aexample.org", object{"locked": locked}).Expect(ok)
		f.holds("the lock is read back, and holds", gateway.Get(lock + "@alice:example.org").JSON["locked"] == locked && f.Active(token) != locked)
	}
	gateway.SendJSON(put, lock+"@root:example.org", object{"locked": true}).ExpectError(http.StatusForbidden, "M_FORBIDDEN")
	gateway.SendJSON(put, lock+"@alice:example.org", object{}).ExpectError(http.StatusBadRequest, "M_BAD_JSON")
	gateway.Get(lock+"@alice:example.com").ExpectError(http.StatusBadRequest, "M_INVALID_PARAM")
	gateway.Get(lock+"@nobody:example.org").ExpectError(http.StatusNotFound, "M_NOT_FOUND")
}
