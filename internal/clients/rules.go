package clients

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	maxName = 200
	maxURIs = 16
)

// RuleError refuses a registration. It names the field and the rule.
type RuleError struct{ Field, Rule string }

func (e *RuleError) Error() string { return e.Field + ": " + e.Rule }

// DynamicGrantTypes are the grant types that a client may register for.
var DynamicGrantTypes = []string{CodeGrant, RefreshGrant, DeviceGrant}

// IDTokenAlgorithms are the ways that we sign ID tokens, the default first.
var IDTokenAlgorithms = []string{"RS256", "ES256"}

// accept applies the rules of the Matrix specification, "Client registration", and returns what we keep.
func accept(wanted Metadata, allowLocalhost bool) (Metadata, error) {
	kept := Metadata{
		ApplicationType:  cmp.Or(wanted.ApplicationType, web),
		Name:             plainText(wanted.Name),
		URI:              wanted.URI,
		AuthMethod:       cmp.Or(wanted.AuthMethod, AuthNone),
		IDTokenAlgorithm: cmp.Or(wanted.IDTokenAlgorithm, IDTokenAlgorithms[0]),
		GrantTypes:       acceptGrantTypes(wanted.GrantTypes),
		ResponseTypes:    []string{},
		RedirectURIs:     append([]string{}, wanted.RedirectURIs...),

		PostLogoutRedirectURIs: wanted.PostLogoutRedirectURIs,
	}
	if slices.Contains(kept.GrantTypes, CodeGrant) {
		kept.ResponseTypes = []string{"code"}
	}
	if err := checkChoices(wanted, kept); err != nil {
		return Metadata{}, err
	}
	base, err := newBase(kept, allowLocalhost)
	if err != nil {
		return Metadata{}, err
	}
	// A link to another site is dropped rather than refused: real clients send them.
	kept.LogoURI, kept.TermsURI, kept.PolicyURI = base.keep(wanted.LogoURI), base.keep(wanted.TermsURI), base.keep(wanted.PolicyURI)
	if err := base.checkRedirects("redirect_uris", kept.RedirectURIs); err != nil {
		return Metadata{}, err
	}
	return kept, base.checkRedirects("post_logout_redirect_uris", kept.PostLogoutRedirectURIs)
}

func checkChoices(wanted, kept Metadata) error {
	usesCodes := slices.Contains(kept.GrantTypes, CodeGrant)
	switch {
	case kept.ApplicationType != web && kept.ApplicationType != native:
		return &RuleError{"application_type", "must be web or native"}
	case utf8.RuneCountInString(kept.Name) > maxName:
		return &RuleError{"client_name", fmt.Sprintf("may have %d characters at most", maxName)}
	case kept.AuthMethod != AuthNone:
		return &RuleError{"token_endpoint_auth_method", "must be none; only the operator can set up a client with a secret"}
	case !slices.Contains(IDTokenAlgorithms, kept.IDTokenAlgorithm):
		return &RuleError{"id_token_signed_response_alg", "must be " + strings.Join(IDTokenAlgorithms, " or ")}
	case len(kept.GrantTypes) == 0:
		return &RuleError{"grant_types", "must include one of " + strings.Join(DynamicGrantTypes, ", ")}
	case usesCodes && len(wanted.ResponseTypes) > 0 && !slices.Contains(wanted.ResponseTypes, "code"):
		return &RuleError{"response_types", "must include code for the authorization_code grant"}
	case usesCodes && len(kept.RedirectURIs) == 0:
		return &RuleError{"redirect_uris", "must list an address for the authorization_code grant"}
	}
	return nil
}

// acceptGrantTypes drops the types that we lack. Matrix requires a refresh token with every sign-in, asked for or not.
func acceptGrantTypes(wanted []string) []string {
	if len(wanted) == 0 {
		wanted = []string{CodeGrant}
	}
	kept := slices.DeleteFunc(slices.Clone(DynamicGrantTypes), func(grantType string) bool { return !slices.Contains(wanted, grantType) })
	if len(kept) > 0 && !slices.Contains(kept, RefreshGrant) {
		kept = append(kept, RefreshGrant)
	}
	return kept
}

// plainText drops control characters, and the marks that would let a name reverse the text around it.
func plainText(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			return -1
		}
		return r
	}, strings.Join(strings.Fields(text), " "))
}
