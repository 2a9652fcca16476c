// Package httpx holds what the HTTP packages share: the shape of a route, our own URLs,
// reading bounded input, and writing plain answers.
package httpx

import (
	"net/http"
	"net/url"
	"strings"
)

// Audience says who calls a route, and so which guards stand before it.
type Audience int

// The audiences.
const (
	// Browsers is for our pages, which use cookies: no other site may post to them. Their form is parsed for them.
	Browsers Audience = iota
	// Apps is for APIs that any origin may call. They must never read a cookie.
	Apps
	// Servers is for APIs that no browser calls.
	Servers
)

// Route is one row of the route table.
type Route struct {
	Method   string
	Path     string
	Audience Audience
	// Arrival lets other sites post to a page that is otherwise a GET. The handler then sees that GET.
	Arrival bool
	Handler http.HandlerFunc
}

// Page is a route for browsers.
func Page(method, path string, handler http.HandlerFunc) Route {
	return Route{Method: method, Path: path, Audience: Browsers, Handler: handler}
}

// Form is a page and its form, which one handler serves.
func Form(path string, handler http.HandlerFunc) []Route {
	return []Route{Page(http.MethodGet, path, handler), Page(http.MethodPost, path, handler)}
}

// Arrival is a page that apps send a browser to, with a GET or a POST.
func Arrival(path string, handler http.HandlerFunc) Route {
	return Route{Method: http.MethodGet, Path: path, Audience: Browsers, Arrival: true, Handler: handler}
}

// API is a route for apps.
func API(method, path string, handler http.HandlerFunc) Route {
	return Route{Method: method, Path: path, Audience: Apps, Handler: handler}
}

// Site is where our pages and endpoints are, as the world sees them.
type Site struct {
	// Issuer is exactly as the operator wrote it.
	Issuer string
	// Origin is the scheme and host. Prefix is the issuer's path without its last slash, and is usually empty.
	Origin, Prefix string
	Secure         bool
	Loopback       bool
}

// NewSite takes an issuer apart.
func NewSite(issuer string) (Site, error) {
	parsed, err := url.Parse(issuer)
	if err != nil {
		return Site{}, err
	}
	return Site{
		Issuer:   issuer,
		Origin:   parsed.Scheme + "://" + parsed.Host,
		Prefix:   strings.TrimRight(parsed.EscapedPath(), "/"),
		Secure:   parsed.Scheme == "https",
		Loopback: isLoopback(parsed.Hostname()),
	}, nil
}

// URL returns the public address of one of our paths.
func (s Site) URL(path string) string { return s.Origin + s.Prefix + path }

// Redirect sends the browser to one of our paths.
func (s Site) Redirect(w http.ResponseWriter, path string) { SeeOther(w, s.Prefix+path) }

// LocalPath returns a return-to parameter if it is a path of ours, and otherwise the home page.
func LocalPath(next string) string {
	path, _, _ := strings.Cut(next, "?")
	path, _, _ = strings.Cut(path, "#")
	// That page sends its errors on to any site that registered, which could then pose as a second sign-in.
	if strings.HasSuffix(path, "/authorize") {
		return "/"
	}
	// Browsers drop tabs and line breaks, read a backslash as a slash, and take two slashes for another host.
	odd := strings.ContainsFunc(next, func(r rune) bool { return r <= ' ' || r > '~' || r == '\\' })
	if odd || len(next) > maxLocalPath || !strings.HasPrefix(path, "/") || strings.Contains(path, "//") ||
		strings.ContainsAny(path, ".%") {
		return "/"
	}
	return next
}

const maxLocalPath = 2048

// WithQuery adds parameters to an address, and leaves the query and fragment that it has as they are.
func WithQuery(address string, parameters url.Values) string {
	if len(parameters) == 0 {
		return address
	}
	address, fragment, hasFragment := strings.Cut(address, "#")
	separator := "?"
	if strings.Contains(address, "?") {
		separator = "&"
	}
	address += separator + parameters.Encode()
	if hasFragment {
		address += "#" + fragment
	}
	return address
}
