package config

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// identifier is what can stand in a URL path, or before the colon of Basic
// authentication, unescaped.
var identifier = regexp.MustCompile(`^[A-Za-z0-9_~-][A-Za-z0-9._~-]{0,254}$`)

func (r *report) uniqueID(entry, id string, seen map[string]string) {
	key := entry + ".id"
	switch {
	case !r.required(key, id, "a short name for this entry"):
	case !identifier.MatchString(id):
		r.addf(key, "%q will not do: use up to 255 letters, digits and . _ ~ -, and start with a letter or digit", id)
	case seen[id] != "":
		r.addf(key, "%q is also the id of %s: give each entry its own", id, seen[id])
	default:
		seen[id] = entry
	}
}

func (r *report) checkClients() {
	seen := map[string]string{}
	for i, client := range r.Clients {
		entry := entryName("clients", i)
		r.uniqueID(entry, client.ID, seen)
		r.optionalURL(entry+".uri", client.URI)
		r.oneOf(entry+".id_token_alg", client.IDTokenAlg, "RS256", "ES256")
		r.checkClientSecret(entry, client)
		r.checkClientGrants(entry, client)
		r.redirectURIs(entry+".redirect_uris", client.RedirectURIs)
		r.redirectURIs(entry+".post_logout_redirect_uris", client.PostLogoutRedirectURIs)
	}
}

func (r *report) checkClientSecret(entry string, client Client) {
	if client.Secret != "" {
		r.sharedSecret(entry+".secret", client.Secret)
	}
	switch client.AuthMethod {
	case "":
	case "none":
		if client.Secret != "" {
			r.addf(entry+".auth_method", `is "none", so the secret would never be checked: remove one of the two`)
		}
	case "client_secret_basic", "client_secret_post":
		r.required(entry+".secret", client.Secret, "a secret, which auth_method asks for; "+makeSecret)
	default:
		r.oneOf(entry+".auth_method", client.AuthMethod, "none", "client_secret_basic", "client_secret_post")
	}
}

func (r *report) checkClientGrants(entry string, client Client) {
	key := entry + ".grant_types"
	if len(client.GrantTypes) == 0 {
		r.addf(key, "is empty: list a grant type, or remove this key for the default")
	}
	for _, grantType := range client.GrantTypes {
		r.oneOf(key, grantType,
			"authorization_code", "refresh_token", "client_credentials", "urn:ietf:params:oauth:grant-type:device_code")
	}
	if slices.Contains(client.GrantTypes, "authorization_code") && len(client.RedirectURIs) == 0 {
		r.addf(entry+".redirect_uris", "is missing: list where users return after signing in, or set grant_types without authorization_code")
	}
	actsAlone := slices.Contains(client.GrantTypes, "client_credentials")
	if actsAlone && client.Secret == "" {
		r.addf(key, "client_credentials needs a secret: set this client's secret; %s", makeSecret)
	}
	if !actsAlone && len(client.Scopes) > 0 {
		r.addf(entry+".scopes", "applies only to client_credentials: add that to grant_types, or remove this key")
	}
	for _, scope := range client.Scopes {
		r.oneOf(entry+".scopes", scope, "urn:mas:admin")
	}
}

func (r *report) redirectURIs(key string, uris []string) {
	for i, uri := range uris {
		key := entryName(key, i)
		u, err := url.Parse(uri)
		switch {
		case err != nil || u.Scheme == "" || strings.ContainsAny(uri, "# "):
			r.addf(key, `is not a redirect URI: write it in full and without "#", like "https://app.example.org/callback"`)
		case slices.Contains([]string{"javascript", "vbscript", "data", "blob", "file", "about"}, u.Scheme):
			r.addf(key, "may not use the %s: scheme: write an https:// address, or the app's own scheme", u.Scheme)
		case u.Scheme == "http" && !IsLoopback(u.Hostname()):
			r.addf(key, "must start with https://; http:// is only for localhost and loopback addresses")
		case u.Scheme == "https":
			r.webURL(key, uri)
		}
	}
}

func (r *report) checkTerms() {
	seen := map[string]string{}
	for i, policy := range r.Terms {
		entry := entryName("terms", i)
		r.uniqueID(entry, policy.ID, seen)
		r.required(entry+".name", policy.Name, `the title that users see, such as "Privacy policy"`)
		r.required(entry+".version", policy.Version, `the document's version, such as "1.0"`)
		if r.required(entry+".url", policy.URL, "the document's web address") {
			r.webURL(entry+".url", policy.URL)
		}
	}
}

func (r *report) checkProviders() {
	seen := map[string]string{}
	for i, provider := range r.Providers {
		entry := entryName("providers", i)
		r.uniqueID(entry, provider.ID, seen)
		r.required(entry+".name", provider.Name, "the name that users see on the sign-in button")
		r.required(entry+".client_id", provider.ClientID, "the client ID that the provider gave Keymaker")
		if r.required(entry+".issuer", provider.Issuer, "the provider's issuer URL") {
			r.issuerURL(entry+".issuer", provider.Issuer)
		}
		if !slices.Contains(provider.Scopes, "openid") {
			r.addf(entry+".scopes", `lacks "openid": add it`)
		}
	}
}
