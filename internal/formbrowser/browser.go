// Package formbrowser is a browser without JavaScript, for the demo and for
// tests: it keeps cookies, follows redirects and submits forms.
package formbrowser

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"time"
)

const (
	maxRedirects = 20
	maxPageSize  = 4 << 20
)

// A Browser is one person's cookies. It is safe for concurrent use.
type Browser struct {
	// Client may be given another Transport, and shares its Jar.
	Client *http.Client
	// Header goes with every request, and overrides the browser's own headers.
	Header http.Header

	home    *url.URL
	origins map[string]bool
}

// New returns a browser that resolves relative addresses against server. It
// follows redirects within that origin and the others given, and stops at any
// that leaves them: see Page.Location. It panics if an argument is not a URL.
func New(server string, others ...string) *Browser {
	jar, _ := cookiejar.New(nil) // never fails
	b := &Browser{Header: http.Header{}, origins: map[string]bool{}}
	b.Client = &http.Client{Jar: jar, Timeout: time.Minute, CheckRedirect: b.checkRedirect}
	for _, address := range append([]string{server}, others...) {
		u, err := url.Parse(address)
		if err != nil {
			panic(err)
		}
		if b.home == nil {
			b.home = u
		}
		b.origins[origin(u)] = true
	}
	return b
}

func origin(u *url.URL) string { return u.Scheme + "://" + u.Host }

func (b *Browser) checkRedirect(next *http.Request, via []*http.Request) error {
	if !b.origins[origin(next.URL)] {
		return http.ErrUseLastResponse
	}
	if len(via) > maxRedirects {
		return errors.New("too many redirects")
	}
	return nil
}

// Get opens an address. A page with an error status is a page, not an error.
func (b *Browser) Get(ctx context.Context, address string) (*Page, error) {
	target, err := b.home.Parse(address)
	if err != nil {
		return nil, err
	}
	return b.open(ctx, http.MethodGet, target, nil, http.Header{})
}

// Submit sends the page's first form that has every one of the given fields,
// and the given value where the field is a button. Its other fields, hidden
// ones included, keep the page's values.
func (b *Browser) Submit(ctx context.Context, page *Page, fields url.Values) (*Page, error) {
	form, ok := page.Form(fields)
	if !ok {
		return nil, fmt.Errorf("%s (status %d) has no form for %v; it says: %.300s", page.URL.Path, page.Status, fieldNames(fields), page.Text())
	}
	return b.SubmitForm(ctx, form, fields)
}

// SubmitForm sends a form with the given fields laid over its own.
func (b *Browser) SubmitForm(ctx context.Context, form Form, fields url.Values) (*Page, error) {
	values := url.Values{}
	maps.Copy(values, form.Values)
	maps.Copy(values, fields)
	target := *form.Action
	if form.Method == http.MethodGet {
		target.RawQuery = values.Encode()
		return b.open(ctx, http.MethodGet, &target, nil, http.Header{})
	}
	header := http.Header{"Content-Type": {"application/x-www-form-urlencoded"}, "Origin": {form.origin}, "Sec-Fetch-Site": {"cross-site"}}
	if form.origin == origin(&target) {
		header.Set("Sec-Fetch-Site", "same-origin")
	}
	return b.open(ctx, form.Method, &target, strings.NewReader(values.Encode()), header)
}

func (b *Browser) open(ctx context.Context, method string, target *url.URL, body io.Reader, header http.Header) (*Page, error) {
	request, err := http.NewRequestWithContext(ctx, method, target.String(), body)
	if err != nil {
		return nil, err
	}
	request.Header = header
	request.Header.Set("Accept", "text/html")
	maps.Copy(request.Header, b.Header)
	response, err := b.Client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	source, err := io.ReadAll(io.LimitReader(response.Body, maxPageSize))
	if err != nil {
		return nil, err
	}
	return parsePage(response, string(source))
}
