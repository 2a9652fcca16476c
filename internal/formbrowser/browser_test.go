package formbrowser_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"keymaker/internal/formbrowser"
)

const formPage = `<title>Unseen</title><h1>Hello</h1><p>you, <b>there</b>.</p><script>unseen()</script>
<a href="help?x=1">Get help</a>
<form method="post" action="/wrong"><button name="decision" value="deny"></button></form>
<form method="post" action="done">
  <input type="hidden" name="token" value="a&amp;b"><input name="user" value="old"><input name="off" disabled>
  <input type="checkbox" name="ticked" checked><input type="checkbox" name="unticked">
  <select name="pick"><option value="1"><option value="2" selected></select>
  <button name="decision" value="allow"></button>
</form>`

func openForm(t *testing.T) (*formbrowser.Browser, *formbrowser.Page) {
	t.Helper()
	mux := http.NewServeMux()
	mux.Handle("GET /start", http.RedirectHandler("/pages/form", http.StatusFound))
	mux.HandleFunc("GET /pages/form", func(w http.ResponseWriter, _ *http.Request) {
		http.SetCookie(w, &http.Cookie{Name: "seen", Value: "yes"})
		_, _ = fmt.Fprint(w, formPage)
	})
	mux.HandleFunc("POST /pages/done", func(w http.ResponseWriter, r *http.Request) {
		_ = r.ParseForm()
		http.Redirect(w, r, "org.example.app:/back?"+r.PostForm.Encode()+"#"+r.Header.Get("Cookie"), http.StatusSeeOther)
	})
	server := httptest.NewServer(http.NewCrossOriginProtection().Handler(mux))
	t.Cleanup(server.Close)
	browser := formbrowser.New(server.URL)
	page, err := browser.Get(t.Context(), "/start")
	if err != nil {
		t.Fatal(err)
	}
	return browser, page
}

func TestAPageHasTextAndLinks(t *testing.T) {
	_, page := openForm(t)
	if got, want := page.Text(), "Hello you, there. Get help"; got != want {
		t.Errorf("text is %q, want %q", got, want)
	}
	if link, _ := page.Link("help"); link != "http://"+page.URL.Host+"/pages/help?x=1" {
		t.Errorf("link is %q", link)
	}
}

func TestSubmitSendsTheMatchingFormAndStopsAtTheWayOut(t *testing.T) {
	browser, page := openForm(t)
	page, err := browser.Submit(t.Context(), page, url.Values{"user": {"new"}, "decision": {"allow"}})
	if err != nil {
		t.Fatal(err)
	}
	want := "org.example.app:/back?decision=allow&pick=2&ticked=on&token=a%26b&user=new#seen=yes"
	if page.Location == nil || page.Location.String() != want {
		t.Errorf("status %d, left for %v, want %s", page.Status, page.Location, want)
	}
}

func TestSubmitNamesAMissingFieldButNotItsValue(t *testing.T) {
	browser, page := openForm(t)
	_, err := browser.Submit(t.Context(), page, url.Values{"password": {"canary"}})
	if err == nil || !strings.Contains(err.Error(), "[password]") || strings.Contains(err.Error(), "canary") {
		t.Errorf("got %v", err)
	}
}
