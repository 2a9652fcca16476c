//go:build e2e

package e2e

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"keymaker/e2e/harness"
)

func TestMovingInFromSynapseSignsNobodyOut(t *testing.T) {
	for _, database := range []string{"SQLite", "PostgreSQL"} {
		t.Run(database, func(t *testing.T) { moveIn(t, harness.NewMove(t, database == "PostgreSQL")) })
	}
}

func moveIn(t *testing.T, move *harness.Move) {
	synapse := move.Synapse
	register := func(name, password string, extra harness.Object) (harness.User, harness.Session) {
		body := harness.With(harness.With(harness.With(extra, "username", name), "password", password), "auth", harness.Object{"type": "m.login.dummy"})
		session := synapse.Post(t, "/register", "", body).Session(t)
		return harness.User{Name: name, ID: session.User, Password: password}, session
	}
	sessions := map[harness.User]harness.Session{}
	for name, password := range map[string]string{"nfkc": "pa\u0308ss ﬁ ①", "long": strings.Repeat("0123456789", 8), "twin.a": "first twin", "twin_b": "second twin"} {
		user, session := register(name, password, harness.Object{"device_id": "SAME"})
		sessions[user] = session
	}
	refresher, first := register("refresher", "refresh me", harness.Object{"refresh_token": true})
	// The answer to this refresh is as good as lost: nothing uses it before the move.
	lost := synapse.Post(t, "/refresh", "", harness.Object{"refresh_token": first.Refresh}).Want(t, http.StatusOK)
	gone, goneSession := register("gone", "gone for good", nil)
	synapse.Confirmed(t, http.MethodPost, "/account/deactivate", goneSession.Access, harness.Object{}, gone.PasswordAuth()).Want(t, http.StatusOK)
	bot, botSession := register("bot", "a script", nil)
	synapse.Stop()
	move.SQL(t, "UPDATE access_tokens SET device_id = NULL WHERE user_id = '"+bot.ID+"'")
	move.SQL(t, "UPDATE users SET admin = 1 WHERE name = '"+bot.ID+"'")

	dry, printed := move.Import(t, "--dry-run"), move.Import(t)
	for _, want := range []string{" 7 users", " 6 passwords", " 2 refresh tokens", "Skipped or changed: 1,", bot.ID} {
		if !strings.Contains(dry, want) || !strings.Contains(printed, want) {
			t.Fatalf("want %q in both of:\n%s\n%s", want, dry, printed)
		}
	}
	move.Delegate(t, printed)
	front := move.Keymaker.Gateway

	for user, session := range sessions {
		synapse.WantSession(t, session.Access, user, "SAME")
		front.Post(t, "/login", "", harness.With(user.PasswordAuth(), "password", "x"+user.Password)).WantErrcode(t, http.StatusForbidden, "M_FORBIDDEN")
		front.LogIn(t, user)
		again := front.LogIn(t, user) // against the upgraded hash
		if !move.Keymaker.Introspect(t, session.Access).Active || !slices.Contains(synapse.Devices(t, again.Access), "SAME") {
			t.Errorf("signing in ended %s's old device", user.Name)
		}
	}
	retried := front.Post(t, "/refresh", "", harness.Object{"refresh_token": first.Refresh}).Want(t, http.StatusOK)
	renewed := front.Post(t, "/refresh", "", harness.Object{"refresh_token": lost.Field("refresh_token")}).Want(t, http.StatusOK)
	for _, reply := range []harness.Reply{lost, retried, renewed} {
		synapse.WantSession(t, reply.Field("access_token"), refresher, first.Device)
	}

	harness.Eventually(t, "the token without a device to get one", func() bool { return !synapse.Refuses(t, botSession.Access) })
	harness.Get(t, synapse.URL+"/_synapse/admin/v2/users/"+gone.ID, botSession.Access).Want(t, http.StatusOK)
	harness.Get(t, synapse.URL+"/_synapse/admin/v2/users/"+gone.ID, renewed.Field("access_token")).Want(t, http.StatusForbidden)

	if !synapse.Refuses(t, goneSession.Access) {
		t.Error("the deactivated user's token works")
	}
	front.Post(t, "/login", "", gone.PasswordAuth()).Want(t, http.StatusForbidden)
	front.Client(t, http.MethodGet, "/register/available?username=gone", "", nil).WantErrcode(t, http.StatusBadRequest, "M_USER_IN_USE")

	// The way back: Synapse's own records were only read.
	move.Undelegate(t)
	for user, session := range sessions {
		synapse.WantSession(t, session.Access, user, "SAME")
		synapse.LogIn(t, user)
	}
}
