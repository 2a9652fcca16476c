package web_test

import (
	"net/http"
	"testing"

	"keymaker/internal/apptest"
	"keymaker/internal/clients"
	"keymaker/storage"
)

// failEach fails each query of a step in turn, those of the pages that it redirects to included.
func (p *person) failEach(name string, status int, prepare func() func() *page) {
	p.t.Run(name, func(t *testing.T) {
		p.FailEachQuery(t, status, func() func() int {
			step := prepare()
			return func() int { return step().Status }
		})
	})
}

func (p *person) opening(path string) func() *page { return func() *page { return p.Open(path) } }

func (p *person) posting(path string, pairs ...string) func() *page {
	return func() *page { return p.post(path, pairs...) }
}

func (p *person) newGrant(client *apptest.Client) string {
	client.Issue(p.user, apptest.Scope("A"))
	return p.LiveGrants(p.user)[0].ID
}

func TestAStorageFaultFailsEachAccountPage(t *testing.T) {
	p := signedIn(t, start(t))
	client := p.NewClient()
	for _, path := range []string{
		"/", "/logout", "/account/", "/account/security", "/account/devices", "/account/device?id=" + p.newGrant(client),
		"/account/deactivate", "/account/identity", changeTo("change_password", ""),
	} {
		p.failEach(path, http.StatusOK, func() func() *page { return p.opening(path) })
	}
	p.failEach("save the profile", http.StatusOK, func() func() *page { return p.posting("/account/", "display_name", storage.NewID()) })
	p.failEach("forget an app", http.StatusOK, func() func() *page { return p.posting("/account/forget-app?id=" + client.ID) })
}

func TestAStorageFaultFailsEachAdminPage(t *testing.T) {
	w := start(t)
	user, client := newPerson(t, w), w.NewClient()
	admin, path := administrator(t, w), "/admin/users/"+user.user.ID
	failEach := func(name string, prepare func() func() *page) {
		// The admin pages ask for a recent sign-in.
		admin.Browser = admin.SignedIn(admin.name)
		admin.failEach(name, http.StatusOK, prepare)
	}
	for _, read := range []string{"/admin/?search=u", path, "/admin/audit", "/admin/invitations"} {
		failEach(read, func() func() *page { return admin.opening(read) })
	}
	for _, label := range []string{"Sign out", "Make a recovery link", "Lock", "Unlock", "Deactivate"} {
		failEach(label, func() func() *page {
			if label == "Deactivate" {
				w.Must(w.Accounts.Reactivate(t.Context(), user.user.ID))
			}
			if w.Must(w.Accounts.SetLocked(t.Context(), user.user.ID, label == "Unlock")); label == "Sign out" {
				user.newGrant(client)
			}
			return admin.posting(admin.Follow(admin.Open(path), label).Forms[0].Action.RequestURI())
		})
	}
	failEach("invite", func() func() *page {
		form := admin.Open("/admin/invitations")
		return func() *page { return admin.Fill(form, "uses", "1") }
	})
}

func TestAStorageFaultFailsEachStepOfADeviceGrantAndOfSingleSignOn(t *testing.T) {
	p := signedIn(t, start(t))
	terminal := p.NewClient(object{"grant_types": []string{clients.DeviceGrant}, "redirect_uris": nil})
	ask := func() *apptest.Response {
		return p.PostForm("/oauth2/device", "client_id", terminal.ID, "scope", apptest.Scope("TV"))
	}
	p.FailEachQuery(t, http.StatusOK, func() func() int { return func() int { return ask().Status } })
	for name, way := range map[string]struct {
		address func() string
		allowed int
	}{
		"link": {func() string { return ask().String("verification_uri_complete") }, http.StatusOK},
		"SSO":  {func() string { return apptest.ClientAPI + "/login/sso/redirect?redirectUrl=element://connect" }, http.StatusSeeOther},
	} {
		p.failEach("open "+name, http.StatusOK, func() func() *page { return p.opening(way.address()) })
		p.failEach("allow "+name, way.allowed, func() func() *page {
			form := p.Open(way.address())
			return func() *page { return p.Allow(form) }
		})
	}
}

func TestAStorageFaultFailsTheReturnFromAProvider(t *testing.T) {
	p := newPerson(t, start(t))
	p.linkID()
	p.failEach("callback", http.StatusOK, func() func() *page {
		p.Browser = p.NewBrowser()
		return p.opening(p.Provider.Vouch(p.Fill(p.Open("/login"), "provider", apptest.ProviderID), p.claims()))
	})
}
