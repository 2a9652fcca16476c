package adminapi_test

import (
	"net/http"
	"strings"
	"testing"

	"keymaker/internal/apptest"
	"keymaker/internal/event"
)

func TestOnlyWhatSynapseReadsIsMirrored(t *testing.T) {
	f := start(t, apptest.WithGateway)
	token := f.client.Issue(f.AddUser("alice"), apptest.Scope("A")).Access
	f.Synapse.Intercept(func(endpoint string, _ http.ResponseWriter) bool {
		return strings.HasPrefix(endpoint, "/_synapse/admin/")
	})
	gateway := f.Gateway().Bearer(f.token)
	const alice = "/_synapse/admin/v2/users/@alice:example.org"
	gateway.SendJSON(put, alice, object{"Locked": true, "DEACTIVATED": true}).Expect(http.StatusOK)
	gateway.SendJSON(post, alice+"/delete_devices", object{"Devices": []string{"A"}}).Expect(http.StatusOK)
	gateway.SendJSON(put, alice, object{"locked": "yes"}).ExpectError(http.StatusBadRequest, "M_BAD_JSON")
	f.holds("names in another case do nothing", f.Active(token))
	gateway.SendJSON(put, alice, object{"locked": true}).Expect(http.StatusOK)
	f.holds("the lock is mirrored", !f.Active(token))
}

func TestAUserHearsOfEveryTokenThatAnAdministratorGetsForThem(t *testing.T) {
	f := start(t)
	const address = "alice@example.org"
	alice := f.AddUser("alice", apptest.Email(address))
	made := f.one(post, "/personal-sessions", object{"actor_user_id": alice.ID, "human_name": "Bot", "scope": "urn:matrix:client:api:*"}, http.StatusCreated)
	f.call(post, "/personal-sessions/"+made.ID+"/regenerate", object{}, http.StatusCreated)
	for range 2 {
		f.holds("the notice names the token", strings.Contains(f.Mail.Wait(t, address).Text, string(event.TokenCreated.Text())))
	}
}
