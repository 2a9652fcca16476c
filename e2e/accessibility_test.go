//go:build e2e

package e2e

import (
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"

	"keymaker/e2e/harness"
	"keymaker/templates"
)

func TestEverySamplePageIsAccessible(t *testing.T) {
	t.Parallel()
	set, err := templates.New(templates.Site{Name: harness.ServerName})
	harness.Must(t, err)
	samples := templates.Samples()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		page, err := set.Page(samples[r.URL.Query().Get("sample")])
		if err != nil {
			t.Error(err)
			return
		}
		_, _ = w.Write(page.HTML)
	}))
	t.Cleanup(server.Close)
	// A browser's time is limited, so each takes only some of the pages.
	for names := range slices.Chunk(slices.Sorted(maps.Keys(samples)), 25) {
		t.Run("from "+names[0], func(t *testing.T) {
			browser := harness.NewChromium(t)
			browser.OnEveryPage("HTMLFormElement.prototype.submit = () => {}")
			axe := browser.Axe()
			for _, name := range names {
				browser.Open(server.URL + "/?sample=" + name)
				browser.Inspect(name, axe)
			}
		})
	}
}

func TestTheAdminPagesAreAccessible(t *testing.T) {
	t.Parallel()
	keymaker, browser := harness.Shared(t).Keymaker, harness.NewChromium(t)
	axe := browser.Axe()
	browser.Open(keymaker.URL + "/login")
	browser.SignIn(keymaker.AddUser(t, "--admin"))
	for _, name := range []string{"invitations", "audit", ""} {
		browser.Open(keymaker.URL + "/admin/" + name)
		wantText(t, browser, "Invitations")
		browser.Inspect("admin_"+name, axe)
	}
	browser.Click(`a[href*="/admin/users/"]`)
	browser.Inspect("admin_user", axe)
}
