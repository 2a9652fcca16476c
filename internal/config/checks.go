package config

import (
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// IsLoopback reports whether a host name or address can only be this machine.
func IsLoopback(host string) bool {
	if addr, err := netip.ParseAddr(host); err == nil {
		return addr.IsLoopback()
	}
	host = strings.ToLower(host)
	return host == "localhost" || strings.HasSuffix(host, ".localhost")
}

// required reports a missing value, and returns whether there is one.
func (r *report) required(key, value, what string) bool {
	if value == "" {
		r.addf(key, "is missing: set it to %s", what)
	}
	return value != ""
}

func (r *report) oneOf(key, value string, allowed ...string) {
	if !slices.Contains(allowed, value) {
		r.addf(key, `%q is not known: write "%s"`, value, strings.Join(allowed, `" or "`))
	}
}

func (r *report) atLeastASecond(key string, value time.Duration) {
	if value < time.Second {
		r.addf(key, `is too short: write "1s" or more`)
	}
}

const makeSecret = "make one with: openssl rand -hex 32"

func (r *report) longEnough(key, secret string, least int) {
	if utf8.RuneCountInString(secret) < least {
		r.addf(key, "is too short: it needs %d characters or more; %s", least, makeSecret)
	}
}

// sharedSecret checks a secret that travels in an HTTP request.
func (r *report) sharedSecret(key, secret string) {
	r.longEnough(key, secret, 16)
	if strings.ContainsFunc(secret, unicode.IsControl) {
		r.addf(key, "holds a line break or a control character: write it on one line")
	}
}

// webURL checks an http or https URL. It never quotes one: it may hold a password.
func (r *report) webURL(key, value string) *url.URL {
	u, err := url.Parse(value)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Hostname() == "" ||
		(u.Port() != "" && !isPort(u.Port())) || strings.ContainsFunc(value, unicode.IsSpace) {
		r.addf(key, `is not a web address: write it in full, like "https://example.org"`)
		return nil
	}
	return u
}

func (r *report) optionalURL(key, value string) {
	if value != "" {
		r.webURL(key, value)
	}
}

// baseURL checks a URL to which paths are added.
func (r *report) baseURL(key, value string) *url.URL {
	u := r.webURL(key, value)
	if u != nil && (u.User != nil || strings.ContainsAny(value, "?#")) {
		r.addf(key, `may have a path, but no user name, "?" or "#": remove that part`)
	}
	return u
}

// issuerURL follows RFC 8414 section 2, and allows http for development.
func (r *report) issuerURL(key, value string) {
	if u := r.baseURL(key, value); u != nil && u.Scheme != "https" && !IsLoopback(u.Hostname()) {
		r.addf(key, "must start with https://; http:// is only for localhost and loopback addresses")
	}
}

func (r *report) listenAddress(key, value string) {
	if host, port, err := net.SplitHostPort(value); err != nil || !isPort(port) || strings.ContainsAny(host, "/ ") {
		r.addf(key, `%q is not an address to listen on: write host:port, like "127.0.0.1:8080", or ":8080" for every interface`, value)
	}
}

func isPort(text string) bool {
	_, err := strconv.ParseUint(text, 10, 16)
	return err == nil
}
