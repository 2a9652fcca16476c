//go:build e2e

package harness

import (
	"net/url"
	"testing"

	"keymaker/internal/formbrowser"
)

// Visitor is a person in a browser without JavaScript, which is far quicker than Chromium.
// It stops where a redirect leaves the origin that it started on.
type Visitor struct {
	Page *formbrowser.Page

	t       testing.TB
	browser *formbrowser.Browser
}

// Visit opens a page in a fresh browser session.
func Visit(t testing.TB, target string) *Visitor {
	t.Helper()
	browser := formbrowser.New(target)
	browser.Client.Transport = HTTP.Transport
	page, err := browser.Get(t.Context(), target)
	Must(t, err)
	return &Visitor{Page: page, t: t, browser: browser}
}

// Approve signs in, consents, and returns the address that the app is called back at.
func Approve(t testing.TB, authorizeURL string, user User) string {
	t.Helper()
	v := Visit(t, authorizeURL)
	v.SignIn(user)
	return v.Decide("allow")
}

// SignIn fills in the sign-in form.
func (v *Visitor) SignIn(user User) {
	v.t.Helper()
	v.Submit(url.Values{"username": {user.Name}, "password": {user.Password}})
}

// Decide presses a button of the consent form, and returns where that leads.
func (v *Visitor) Decide(decision string) string {
	v.t.Helper()
	v.Submit(url.Values{"decision": {decision}})
	if v.Page.Location == nil {
		v.t.Fatalf("consent did not lead back to the app: %d %s", v.Page.Status, v.Page.Text())
	}
	return v.Page.Header.Get("Location")
}

// Submit sends the form that has these fields.
func (v *Visitor) Submit(fields url.Values) {
	v.t.Helper()
	page, err := v.browser.Submit(v.t.Context(), v.Page, fields)
	if err != nil {
		v.t.Fatalf("%v (sent on to %v)", err, v.Page.Location)
	}
	v.Page = page
}

// Input is the value that the page gives an input, which must exist.
func (v *Visitor) Input(name string) string {
	v.t.Helper()
	form, ok := v.Page.Form(url.Values{name: nil})
	if !ok {
		v.t.Fatalf("no input %q: %d %s (sent on to %v)", name, v.Page.Status, v.Page.Text(), v.Page.Location)
	}
	return form.Values.Get(name)
}
