package httpx

import (
	"errors"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"golang.org/x/net/idna"
)

// Front is where clients reach the homeserver.
type Front struct {
	// URL is the operator's word, without a last slash. If it is empty, each request tells.
	URL        string
	ServerName string
	Site       Site
}

// Of returns the homeserver's address as the sender of a request knows it.
func (f Front) Of(r *http.Request) string {
	if f.URL != "" {
		return f.URL
	}
	// The issuer is on plain HTTP only on loopback, and then so is the homeserver.
	if f.Site.Secure && !isLoopback((&url.URL{Host: r.Host}).Hostname()) || r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https" {
		return "https://" + r.Host
	}
	return "http://" + r.Host
}

// Owns reports whether an address that Of may have returned is safe to send a browser to.
// Of believes the Host header, which the sender writes.
func (f Front) Owns(address string) bool {
	if f.URL != "" {
		return address == f.URL
	}
	parsed, err := url.Parse(address)
	if err != nil || (parsed.Scheme != "https" && parsed.Scheme != "http") || address != parsed.Scheme+"://"+parsed.Host {
		return false
	}
	host, ours := strings.ToLower(parsed.Hostname()), strings.ToLower((&url.URL{Host: f.ServerName}).Hostname())
	return address == f.Site.Origin || (f.Site.Loopback && isLoopback(host)) || (parsed.Scheme == "https" && strings.HasSuffix("."+host, "."+ours))
}

// ASCIIHost returns an address's host and port as the network knows them, where no letter can pass for another.
func ASCIIHost(address *url.URL) (string, error) {
	if address.Hostname() == "" {
		return "", errors.New("the address has no host")
	}
	return idna.Punycode.ToASCII(strings.ToLower(address.Host))
}

func isLoopback(host string) bool {
	ip, _ := netip.ParseAddr(host)
	return ip.IsLoopback() || strings.HasSuffix("."+host, ".localhost")
}
