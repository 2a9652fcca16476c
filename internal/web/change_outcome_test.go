package web_test

import (
	"net/http"
	"strings"
	"testing"

	"keymaker/internal/apptest"
	"keymaker/internal/event"
	"keymaker/storage"
)

func TestConfirmingADeactivationShowsWhetherItErases(t *testing.T) {
	p := signedIn(t, start(t))
	for target, erases := range map[string]bool{"": false, "on": true} {
		if text := p.Open(changeTo("deactivate", target)).Text(); strings.Contains(text, "hide your messages") != erases {
			t.Errorf("with the target %q: %s", target, text)
		}
	}
}

func TestAnIdentityResetIsAnnouncedOnlyIfItMayHaveHappened(t *testing.T) {
	w := start(t)
	for status, announced := range map[int]bool{http.StatusBadGateway: false, http.StatusGatewayTimeout: true} {
		p := signedIn(t, w)
		w.Synapse.Intercept(func(endpoint string, answer http.ResponseWriter) bool {
			fails := endpoint == "allow_cross_signing_reset"
			if fails {
				answer.WriteHeader(status)
			}
			return fails
		})
		p.expect(p.Fill(p.Open(changeTo("reset_identity", "")), "password", apptest.Password), http.StatusServiceUnavailable, "")
		w.Courier.Wait()
		if mails := w.Mail.Count(p.mail); p.saw(event.IdentityReset) != announced || (mails > 0) != announced {
			t.Errorf("after a %d: the events %v, and %d mails", status, p.events(), mails)
		}
	}
}

func TestTheAdminPagesDoNotActOnTheAdministratorsOwnAccount(t *testing.T) {
	w := start(t)
	admin := administrator(t, w)
	path := "/admin/users/" + admin.user.ID
	app := admin.enrol()
	admin.Fill(admin.byPassword("/login"), "code", app.Code())
	admin.expect(admin.Open(path), http.StatusOK, "Second factors: ")
	for _, act := range []string{"recovery-link", "reset-factors", "lock", "deactivate"} {
		if after := admin.post(path + "/" + act); shownLink.MatchString(after.Text()) || !admin.isSignedIn() || len(admin.factors(storage.TOTP)) == 0 {
			t.Fatalf("%s was carried out: %s", act, after.Text())
		}
	}
}
