//go:build e2e

package e2e

import (
	"net/http"
	"net/url"
	"slices"
	"testing"

	"keymaker/e2e/harness"
)

func TestSynapsesOwnAdminRoutesReachOurRecordsThroughTheGateway(t *testing.T) {
	t.Parallel()
	stack := harness.Shared(t)
	keymaker, gateway := stack.Keymaker, stack.Keymaker.Gateway
	// As Element Admin asks: the unstable API scope, both admin scopes, and no device.
	asked := keymaker.NativeApp(t).Authorize("urn:matrix:org.matrix.msc2967.client:api:* urn:synapse:admin:* urn:mas:admin")
	admin := asked.Redeem(t, asked.Code(t, keymaker.AddUser(t, "--admin"))).Tokens(t).Access
	user := keymaker.AddUser(t)
	first, second, third := gateway.LogIn(t, user), gateway.LogIn(t, user), gateway.LogIn(t, user)
	users := gateway.URL + "/_synapse/admin/v2/users/" + url.PathEscape(user.ID)
	expectActive := func(want ...bool) {
		t.Helper()
		got := []bool{keymaker.Introspect(t, first.Access).Active, keymaker.Introspect(t, second.Access).Active, keymaker.Introspect(t, third.Access).Active}
		if !slices.Equal(got, want) {
			t.Fatalf("active: %v, want %v", got, want)
		}
	}

	harness.SendJSON(t, http.MethodPut, users, first.Access, harness.Object{"locked": true}).Want(t, http.StatusForbidden)
	harness.SendJSON(t, http.MethodPut, users, admin, harness.Object{"locked": true}).Want(t, http.StatusOK)
	expectActive(false, false, false)
	harness.SendJSON(t, http.MethodPut, users, admin, harness.Object{"locked": false}).Want(t, http.StatusOK)
	expectActive(true, true, true)
	harness.SendJSON(t, http.MethodDelete, users+"/devices/"+first.Device, admin, harness.Object{}).Want(t, http.StatusOK)
	expectActive(false, true, true)
	harness.SendJSON(t, http.MethodPost, users+"/delete_devices", admin, harness.Object{"devices": []string{second.Device}}).Want(t, http.StatusOK)
	expectActive(false, false, true)
	harness.SendJSON(t, http.MethodPost, gateway.URL+"/_synapse/admin/v1/deactivate/"+user.ID, admin, harness.Object{}).Want(t, http.StatusOK)
	expectActive(false, false, false)

	var found struct{ Data struct{ ID string } }
	api := keymaker.URL + "/api/admin/v1/users/"
	harness.Get(t, api+"by-username/"+user.Name, admin).Want(t, http.StatusOK).Decode(t, &found)
	harness.SendJSON(t, http.MethodPost, api+found.Data.ID+"/reactivate", admin, harness.Object{}).Want(t, http.StatusOK)
	// A new Synapse fails to reactivate until its background updates have made an index. The outbox tries again.
	harness.Eventually(t, "the homeserver reactivates the user", func() bool {
		var theirs struct{ Deactivated bool }
		harness.Get(t, users, admin).Want(t, http.StatusOK).Decode(t, &theirs)
		return !theirs.Deactivated
	})
	again := gateway.LogIn(t, user)
	gateway.WantSession(t, again.Access, user, again.Device)
}
