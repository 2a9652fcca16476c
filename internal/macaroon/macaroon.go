// Package macaroon owns the format of tokens and the meaning of their caveats.
// It is pure: no clock, no storage. docs/tokens.md describes the format.
package macaroon

import (
	"crypto/hmac"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	libmacaroon "gopkg.in/macaroon.v2"
)

// Limits on a token, whoever added to it.
const (
	MaxLength  = 4096
	MaxCaveats = 32
)

// Type is the purpose of a token.
type Type string

// The types of token.
const (
	Access  Type = "access"
	Refresh Type = "refresh"
	Login   Type = "login"
	// StandIn is what the gateway gives the homeserver in place of a token with limits.
	StandIn Type = "gateway"
)

var prefixOf = map[Type]string{Access: "kma_", Refresh: "kmr_", Login: "kml_", StandIn: "kmg_"}

// Begins reports whether raw claims to be a token of this type.
func (t Type) Begins(raw string) bool { return strings.HasPrefix(raw, prefixOf[t]) }

// Errors that a token can earn.
var (
	ErrInvalid = errors.New("the token is not valid")
	ErrExpired = errors.New("the token has expired")
)

// Token is what a macaroon says.
type Token struct {
	Identifier
	Conditions
	// Caveats holds ours, then the holder's.
	Caveats []string
}

// Added returns the caveats that a holder added.
func (t *Token) Added() []string { return t.Caveats[t.OwnCaveats:] }

// Narrowed reports whether this is a holder's copy of a token that we issued.
func (t *Token) Narrowed() bool { return len(t.Added()) > 0 }

// Mint signs a token. The same arguments always give the same token.
// The caveats in added count as the holder's, so that a narrowed token's offspring stays narrowed.
func Mint(key []byte, id Identifier, conditions Conditions, added ...string) (string, error) {
	own := conditions.caveats()
	id.OwnCaveats = len(own)
	m, err := libmacaroon.New(key, []byte(id.String()), "", libmacaroon.V2)
	if err != nil {
		return "", fmt.Errorf("mint a token: %w", err)
	}
	return encode(conditions.Type, m, append(own, added...))
}

// Narrow adds caveats to a token, as any holder can. It needs no key.
func Narrow(raw string, caveats ...string) (string, error) {
	tokenType, m, err := decode(raw)
	if err != nil {
		return "", err
	}
	narrowed, err := encode(tokenType, m, caveats)
	if err != nil {
		return "", err
	}
	if _, err := Inspect(narrowed); err != nil {
		return "", err
	}
	return narrowed, nil
}

// Verify checks the signature and reads the caveats. The caller still checks the time and the user.
func Verify(raw string, keyOf func(keyID uint32) (key []byte, known bool)) (*Token, error) {
	token, m, err := read(raw)
	if err != nil {
		return nil, err
	}
	key, known := keyOf(token.KeyID)
	if !known {
		return nil, invalid("its key is not in use")
	}
	if signature := signatureOf(key, m.Id(), token.Caveats); !hmac.Equal(signature[:], m.Signature()) {
		return nil, invalid("its signature is wrong")
	}
	return token, nil
}

// Inspect reads a token without checking its signature. Nothing that it returns can be trusted.
func Inspect(raw string) (*Token, error) {
	token, _, err := read(raw)
	return token, err
}

// HasPrefix reports whether raw claims to be one of our macaroons.
func HasPrefix(raw string) bool {
	_, _, found := cutPrefix(raw)
	return found
}

func read(raw string) (*Token, *libmacaroon.Macaroon, error) {
	tokenType, m, err := decode(raw)
	if err != nil {
		return nil, nil, err
	}
	token := &Token{Conditions: Conditions{Type: tokenType}}
	if token.Identifier, err = parseIdentifier(string(m.Id())); err != nil {
		return nil, nil, err
	}
	caveats := m.Caveats()
	if len(caveats) < token.OwnCaveats || len(caveats) > MaxCaveats {
		return nil, nil, invalid("it has %d caveats", len(caveats))
	}
	token.Caveats = make([]string, len(caveats))
	for i, caveat := range caveats {
		if len(caveat.VerificationId) > 0 {
			return nil, nil, invalid("it has a third-party caveat")
		}
		token.Caveats[i] = string(caveat.Id)
		if err := token.add(token.Caveats[i]); err != nil {
			return nil, nil, err
		}
	}
	return token, m, nil
}

func decode(raw string) (Type, *libmacaroon.Macaroon, error) {
	if len(raw) > MaxLength {
		return "", nil, invalid("it is longer than %d characters", MaxLength)
	}
	tokenType, body, found := cutPrefix(raw)
	if !found {
		return "", nil, invalid("it does not start with kma_, kmr_ or kml_")
	}
	// Some macaroon libraries pad their output.
	data, err := base64.RawURLEncoding.Strict().DecodeString(strings.TrimRight(body, "="))
	var all libmacaroon.Slice
	if err != nil || all.UnmarshalBinary(data) != nil || len(all) != 1 || all[0].Version() != libmacaroon.V2 {
		return "", nil, invalid("it is not a version 2 macaroon in base64url")
	}
	return tokenType, all[0], nil
}

func encode(tokenType Type, m *libmacaroon.Macaroon, caveats []string) (string, error) {
	for _, caveat := range caveats {
		if err := m.AddFirstPartyCaveat([]byte(caveat)); err != nil {
			return "", fmt.Errorf("add a caveat: %w", err)
		}
	}
	data, err := m.MarshalBinary()
	if err != nil {
		return "", fmt.Errorf("encode a token: %w", err)
	}
	return prefixOf[tokenType] + base64.RawURLEncoding.EncodeToString(data), nil
}

func cutPrefix(raw string) (Type, string, bool) {
	for _, tokenType := range [...]Type{Access, Refresh, Login, StandIn} {
		if body, found := strings.CutPrefix(raw, prefixOf[tokenType]); found {
			return tokenType, body, true
		}
	}
	return "", "", false
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalid, fmt.Sprintf(format, args...))
}
