// Package clients owns OAuth clients: the Matrix rules for registering one, the operator's static ones,
// and which addresses each may send a browser to.
package clients

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// The grant types.
const (
	CodeGrant        = "authorization_code"
	RefreshGrant     = "refresh_token"
	DeviceGrant      = "urn:ietf:params:oauth:grant-type:device_code"
	CredentialsGrant = "client_credentials"
)

// The ways that a client authenticates.
const (
	AuthNone  = "none"
	AuthBasic = "client_secret_basic"
	AuthPost  = "client_secret_post"
)

const (
	web    = "web"
	native = "native"
)

// Metadata is a client's registration, as RFC 7591 spells it.
type Metadata struct {
	ApplicationType        string   `json:"application_type"`
	Name                   string   `json:"client_name,omitempty"`
	URI                    string   `json:"client_uri"`
	LogoURI                string   `json:"logo_uri,omitempty"`
	TermsURI               string   `json:"tos_uri,omitempty"`
	PolicyURI              string   `json:"policy_uri,omitempty"`
	RedirectURIs           []string `json:"redirect_uris"`
	PostLogoutRedirectURIs []string `json:"post_logout_redirect_uris,omitempty"`
	GrantTypes             []string `json:"grant_types"`
	ResponseTypes          []string `json:"response_types"`
	AuthMethod             string   `json:"token_endpoint_auth_method"`
	IDTokenAlgorithm       string   `json:"id_token_signed_response_alg"`
}

// Client is a registered or a static client.
type Client struct {
	ID string
	Metadata
	// Static clients come from the operator. Only they can have a secret, and scopes of their own.
	Static     bool
	SecretHash []byte
	OwnScopes  []string
}

// Public reports whether the client has no secret.
func (c *Client) Public() bool { return c.SecretHash == nil }

// Host is the site that the client says it is from.
func (c *Client) Host() string { return hostOf(c.URI) }

// DisplayName is what users see the client called.
func (c *Client) DisplayName() string {
	for _, name := range []string{c.Name, c.Host()} {
		if name != "" {
			return name
		}
	}
	return c.ID
}

// MayRedirectTo reports whether a code may be sent to an address.
func (c *Client) MayRedirectTo(address string) bool { return c.matches(c.RedirectURIs, address) }

// MayReturnTo reports whether the browser may be sent to an address after signing out.
func (c *Client) MayReturnTo(address string) bool {
	return c.matches(c.PostLogoutRedirectURIs, address)
}

// VouchedBy reports whether a redirect address shows that a request really is this client's.
// Any app on a device can claim another's scheme or port.
func (c *Client) VouchedBy(address string) bool {
	return c.ApplicationType != native && strings.HasPrefix(address, "https://")
}

// matches compares addresses to the letter. Only the port of a loopback address may differ (RFC 8252 section 7.3).
func (c *Client) matches(registered []string, address string) bool {
	if slices.Contains(registered, address) {
		return true
	}
	wanted, isLoopback := withoutLoopbackPort(address)
	return isLoopback && (c.ApplicationType == native || c.Static) && slices.ContainsFunc(registered, func(candidate string) bool {
		portless, isLoopback := withoutLoopbackPort(candidate)
		return isLoopback && portless == wanted
	})
}

func withoutLoopbackPort(address string) (string, bool) {
	parsed, err := url.Parse(address)
	if err != nil || !isLoopbackHTTP(parsed) {
		return "", false
	}
	if _, err := strconv.ParseUint(cmp.Or(parsed.Port(), "80"), 10, 16); err != nil || len(address) > maxURI {
		return "", false
	}
	rest, plain := strings.CutPrefix(address, "http://"+parsed.Host)
	return parsed.Hostname() + " " + rest, plain && parsed.User == nil
}

func isLoopbackHTTP(address *url.URL) bool {
	return address.Scheme == "http" && isLoopbackHost(address.Hostname())
}

func isLoopbackHost(host string) bool {
	return host == "localhost" || host == "127.0.0.1" || host == "::1"
}

func hostOf(address string) string {
	parsed, err := url.Parse(address)
	if err != nil {
		return ""
	}
	return strings.ToLower(parsed.Hostname())
}
