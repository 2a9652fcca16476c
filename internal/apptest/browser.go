package apptest

import (
	"net/http"
	"net/url"
	"strings"

	"keymaker/internal/formbrowser"
)

// Browser is one person's cookies. It stops at a redirect that leaves the server.
type Browser struct {
	*formbrowser.Browser
	server *Server
}

// NewBrowser returns a browser that has never been here.
func (s *Server) NewBrowser() *Browser {
	browser := formbrowser.New(s.URL)
	browser.Client.Transport = s
	return &Browser{Browser: browser, server: s}
}

// SignedIn returns a browser in which a user has signed in with Password.
func (s *Server) SignedIn(name string) *Browser {
	s.t.Helper()
	b := s.NewBrowser()
	if page := b.SignIn(b.Open("/login"), name); AsksToSignIn(page) {
		s.t.Fatalf("%s could not sign in: %s", name, page.Text())
	}
	return b
}

// Open loads one of the server's paths, or a whole URL.
func (b *Browser) Open(address string) *formbrowser.Page {
	b.server.t.Helper()
	if strings.HasPrefix(address, "/") {
		address = b.server.URL + address
	}
	page, err := b.Get(b.server.t.Context(), address)
	b.server.Must(err)
	return page
}

// Fill submits the page's form that has these fields, given as pairs of a name and a value.
func (b *Browser) Fill(page *formbrowser.Page, pairs ...string) *formbrowser.Page {
	b.server.t.Helper()
	next, err := b.Submit(b.server.t.Context(), page, Form(pairs...))
	b.server.Must(err)
	return next
}

// Follow opens the page's first link whose text holds a label.
func (b *Browser) Follow(page *formbrowser.Page, label string) *formbrowser.Page {
	b.server.t.Helper()
	address, found := page.Link(label)
	if !found {
		b.server.t.Fatalf("no link %q on: %s", label, page.Text())
	}
	return b.Open(address)
}

// SignIn fills in the sign-in form with a name and Password.
func (b *Browser) SignIn(page *formbrowser.Page, name string) *formbrowser.Page {
	b.server.t.Helper()
	return b.Fill(page, "username", name, "password", Password)
}

// Allow presses the consent page's button.
func (b *Browser) Allow(page *formbrowser.Page) *formbrowser.Page {
	b.server.t.Helper()
	return b.Fill(page, "decision", "allow")
}

// AsksToSignIn reports whether a page has the sign-in form.
func AsksToSignIn(page *formbrowser.Page) bool {
	_, found := page.Form(Form("username", "", "password", ""))
	return found
}

// AsksForConsent reports whether a page has the consent form.
func AsksForConsent(page *formbrowser.Page) bool {
	_, found := page.Form(Form("decision", "allow"))
	return found
}

// Reply returns the parameters with which the browser left for an app, in the fragment or else in the query.
// It is empty if the browser is still here.
func Reply(page *formbrowser.Page) url.Values {
	if page.Location == nil {
		return url.Values{}
	}
	if fragment, _ := url.ParseQuery(page.Location.EscapedFragment()); len(fragment) > 0 {
		return fragment
	}
	return page.Location.Query()
}

// Send opens a path, or posts to it a form that no page offered, given as pairs of a name and a value.
func (b *Browser) Send(method, path string, pairs ...string) *formbrowser.Page {
	if method == http.MethodGet {
		return b.Open(path)
	}
	form := b.Open("/login").Forms[0]
	form.Values = nil
	form.Action.Path, form.Action.RawQuery, _ = strings.Cut(path, "?")
	page, err := b.SubmitForm(b.server.t.Context(), form, Form(pairs...))
	b.server.Must(err)
	return page
}
