// Package scopes parses, validates and describes the OAuth 2.0 scopes of Matrix.
//
// It depends on the standard library alone, so that clients and other servers can use it.
package scopes

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// The scopes that take no parameter.
const (
	API          = stable + apiSuffix
	UnstableAPI  = unstable + apiSuffix
	OpenID       = "openid"
	Email        = "email"
	Profile      = "profile"
	SynapseAdmin = "urn:synapse:admin:*"
	ServerAdmin  = "urn:mas:admin"
)

// A device scope is one of these prefixes, then the device ID.
const (
	DevicePrefix         = stable + "device:"
	UnstableDevicePrefix = unstable + "device:"
)

// Limits on a scope string.
const (
	MaxLength = 2048
	MaxTokens = 32
)

const (
	stable    = "urn:matrix:client:"
	unstable  = "urn:matrix:org.matrix.msc2967.client:"
	apiSuffix = "api:*"
)

// ErrInvalid is wrapped by every error of this package. It stands for OAuth's invalid_scope.
var ErrInvalid = errors.New("invalid scope")

// Set is a list of distinct scopes, in the order and the spelling that the client used.
type Set []string

// Parse reads the scope parameter of a request and applies the Matrix rules to it.
// Scopes that are neither ours nor in the Matrix namespace are left out, as OpenID Connect asks.
func Parse(scope string) (Set, error) {
	tokens := Split(scope)
	if len(scope) > MaxLength || len(tokens) > MaxTokens {
		return nil, invalid("at most %d scopes and %d characters are allowed", MaxTokens, MaxLength)
	}
	var set Set
	for _, token := range tokens {
		known, err := recognise(token)
		if err != nil {
			return nil, err
		}
		if known && !slices.Contains(set, token) {
			set = append(set, token)
		}
	}
	if err := set.checkDevice(); err != nil {
		return nil, err
	}
	return set, nil
}

// Split reads a scope string that is already known to be valid, such as a stored one.
func Split(scope string) Set {
	return strings.FieldsFunc(scope, func(r rune) bool { return r == ' ' })
}

func recognise(token string) (bool, error) {
	if !allScopeCharacters(token) {
		return false, invalid("a scope may hold only printable ASCII, without quotes or backslashes")
	}
	if id, isDevice := deviceOf(token); isDevice {
		if !ValidDeviceID(id) {
			return false, invalid("a device ID has 1 to %d characters", MaxDeviceID)
		}
		return true, nil
	}
	if _, known := permissionOf[token]; known {
		return true, nil
	}
	if strings.HasPrefix(strings.ToLower(token), "urn:matrix:") {
		return false, invalid("%s is not a known Matrix scope", token)
	}
	return false, nil
}

// String joins the scopes with spaces.
func (s Set) String() string { return strings.Join(s, " ") }

// Has reports whether the set holds exactly this scope. Case counts, and * is no wildcard.
func (s Set) Has(scope string) bool { return slices.Contains(s, scope) }

// HasAPI reports whether the set grants the Client-Server API, in either spelling.
func (s Set) HasAPI() bool { return s.Has(API) || s.Has(UnstableAPI) }

// HasAdmin reports whether the set holds a scope that only administrators may have.
func (s Set) HasAdmin() bool { return slices.ContainsFunc(s, isAdmin) }

// WithoutAdmin returns the set less the scopes that only administrators may have.
func (s Set) WithoutAdmin() Set { return slices.DeleteFunc(slices.Clone(s), isAdmin) }

func isAdmin(scope string) bool { return scope == SynapseAdmin || scope == ServerAdmin }

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalid, fmt.Sprintf(format, args...))
}
