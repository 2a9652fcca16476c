package clients

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
)

const maxURI = 1024

// base is the site in client_uri, to which a client's other addresses must belong.
type base struct {
	host           string
	native         bool
	allowLocalhost bool
}

func newBase(metadata Metadata, allowLocalhost bool) (base, error) {
	if metadata.URI == "" {
		return base{}, &RuleError{"client_uri", "is required"}
	}
	site := base{host: hostOf(metadata.URI), native: metadata.ApplicationType == native, allowLocalhost: allowLocalhost}
	address, err := parseAddress(metadata.URI)
	if err == nil {
		err = site.checkWeb(address)
	}
	if err != nil {
		return base{}, &RuleError{"client_uri", err.Error()}
	}
	return site, nil
}

// keep returns a link that belongs to the site, or "".
func (b base) keep(link string) string {
	if address, err := parseAddress(link); err != nil || b.checkWeb(address) != nil {
		return ""
	}
	return link
}

func (b base) checkRedirects(field string, redirects []string) error {
	if len(redirects) > maxURIs {
		return &RuleError{field, fmt.Sprintf("may list %d addresses at most", maxURIs)}
	}
	for _, redirect := range redirects {
		if err := b.checkRedirect(redirect); err != nil {
			return &RuleError{field, fmt.Sprintf("%.100s %v", redirect, err)}
		}
	}
	return nil
}

func (b base) checkRedirect(redirect string) error {
	address, err := parseAddress(redirect)
	switch {
	case err != nil:
		return err
	case strings.Contains(redirect, "#"):
		return errors.New("must not have a fragment")
	case !b.native || address.Scheme == "https":
		return b.checkWeb(address)
	case isLoopbackHTTP(address):
		// The specification forbids a port here, but FluffyChat registers one.
		return nil
	case address.Scheme == "http":
		return errors.New("must use https, or the host localhost, 127.0.0.1 or [::1]")
	}
	labels := strings.Split(b.host, ".")
	slices.Reverse(labels)
	reversed := strings.Join(labels, ".")
	// The dot keeps out javascript: and its like, whatever the client calls its host.
	if !strings.Contains(reversed, ".") || !strings.HasPrefix(address.Scheme+".", reversed+".") {
		return fmt.Errorf("must have a scheme that starts with the host of client_uri reversed, %s", reversed)
	}
	if strings.HasPrefix(redirect[len(address.Scheme):], "://") {
		return errors.New("must have one slash or none after the scheme")
	}
	return nil
}

func (b base) checkWeb(address *url.URL) error {
	host := strings.ToLower(address.Hostname())
	switch {
	case b.allowLocalhost && isLoopbackHTTP(address) && isLoopbackHost(b.host):
		return nil
	case isLoopbackHTTP(address) && isLoopbackHost(b.host):
		return errors.New("must use https; for development, the operator can set oauth.allow_localhost_clients")
	case address.Scheme != "https" || host == "":
		return errors.New("must use https")
	case host != b.host && !strings.HasSuffix(host, "."+b.host):
		return fmt.Errorf("must be on %s, the host of client_uri, or a subdomain of it", b.host)
	}
	return nil
}

// parseAddress refuses what browsers and Go might read differently, and hosts that could pass for another.
func parseAddress(text string) (*url.URL, error) {
	if len(text) > maxURI {
		return nil, fmt.Errorf("may have %d characters at most", maxURI)
	}
	odd := func(r rune) bool { return r <= ' ' || r > '~' || r == '\\' }
	address, err := url.Parse(text)
	switch {
	case err != nil || address.Scheme == "":
		return nil, errors.New("must be an absolute URI")
	case strings.ContainsFunc(text, odd) || strings.ContainsFunc(address.Host, odd):
		return nil, errors.New("must be ASCII without spaces or backslashes; use percent-encoding, and punycode for the host")
	case address.User != nil:
		return nil, errors.New("must not have a user or password")
	}
	return address, nil
}
