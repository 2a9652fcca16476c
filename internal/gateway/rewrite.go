package gateway

import (
	"cmp"
	"net/http"
	"net/http/httputil"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"keymaker/internal/browser"
	"keymaker/internal/httpx"
)

// via marks the requests that we pass on (RFC 9110, section 7.6.3).
const via = "1.1 keymaker"

func cameFromUs(r *http.Request) bool {
	return slices.ContainsFunc(r.Header.Values("Via"), func(hops string) bool { return strings.Contains(hops, via) })
}

func (p *Proxy) rewrite(request *httputil.ProxyRequest) {
	in, header := request.In, request.Out.Header
	request.Out.URL, request.Out.Host = p.addressOf(in.URL), ""

	header.Add("Via", via)
	header.Del("X-Real-Ip")
	header.Set("X-Forwarded-For", httpx.PeerOf(in, p.trustedProxies).Address())
	header.Set("X-Forwarded-Proto", p.schemeOf(in))
	// Matrix has no upgrades, and a tunnel would carry requests past every check.
	header.Del("Connection")
	header.Del("Upgrade")
	dropOurCookies(header)

	// Synapse must find the token that we checked, and no other. So Connection cannot take this header away,
	if values, found := in.Header["Authorization"]; found {
		header["Authorization"] = values
	}
	// and no body is labelled as a form, from which Synapse would read access_token.
	if in.Method == http.MethodPost && takesTokens(in) && slices.ContainsFunc(header["Content-Type"], isForm) {
		header.Set("Content-Type", "application/octet-stream")
	}
	if capabilities.MatchString(in.URL.Path) {
		header.Del("Accept-Encoding")
	}
}

// addressOf keeps the path and the query exactly as they were sent: federation signs them.
func (p *Proxy) addressOf(sent *url.URL) *url.URL {
	address := &url.URL{Scheme: p.target.Scheme, Host: p.target.Host, RawQuery: sent.RawQuery, ForceQuery: sent.ForceQuery}
	path := p.target.EscapedPath() + pathAsSent(sent)
	// Go escapes anew a path that has a bare character such as "|", unless it is opaque. That must not look like a host.
	if strings.HasPrefix(path, "//") {
		address.Path, address.RawPath = sent.Path, sent.RawPath
	} else {
		address.Opaque = path
	}
	return address
}

func pathAsSent(sent *url.URL) string { return cmp.Or(sent.RawPath, sent.EscapedPath()) }

// schemeOf is what the client used. We speak plain HTTP, so only a trusted proxy can say otherwise.
func (p *Proxy) schemeOf(r *http.Request) string {
	sender := httpx.PeerOf(r, nil).IP
	trusted := slices.ContainsFunc(p.trustedProxies, func(proxy netip.Prefix) bool { return proxy.Contains(sender) })
	first, _, _ := strings.Cut(r.Header.Get("X-Forwarded-Proto"), ",")
	if trusted && strings.EqualFold(strings.TrimSpace(first), "https") {
		return "https"
	}
	return "http"
}

func isForm(contentType string) bool {
	return strings.Contains(strings.ToLower(contentType), "application/x-www-form-urlencoded")
}

// dropOurCookies matters where we share a host name with the homeserver, since cookies ignore the port.
func dropOurCookies(header http.Header) {
	cookies := strings.Join(header.Values("Cookie"), "; ")
	if !strings.Contains(cookies, browser.CookiePrefix) {
		return
	}
	kept := slices.DeleteFunc(strings.Split(cookies, ";"), func(cookie string) bool {
		return strings.HasPrefix(strings.TrimPrefix(strings.TrimSpace(cookie), "__Host-"), browser.CookiePrefix)
	})
	header.Del("Cookie")
	if len(kept) > 0 {
		header.Set("Cookie", strings.TrimSpace(strings.Join(kept, ";")))
	}
}
