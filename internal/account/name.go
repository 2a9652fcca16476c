package account

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"keymaker/internal/homeserver"
)

const (
	maxUserID           = 255
	localpartCharacters = "abcdefghijklmnopqrstuvwxyz0123456789._=-/+"
)

// The refusals of a name.
var (
	ErrInvalidName = errors.New("that is not a valid username")
	ErrOtherServer = errors.New("that user ID belongs to another homeserver")
)

// ServerName is the part of our users' Matrix IDs after the colon.
type ServerName string

// UserID returns the Matrix ID of a localpart.
func (n ServerName) UserID(localpart string) string { return "@" + localpart + ":" + string(n) }

// Localpart reads a name as people type it: alice, @alice, or @alice:example.org. It keeps the case.
func (n ServerName) Localpart(typed string) (string, error) {
	localpart, server, qualified := strings.Cut(strings.TrimPrefix(trim(typed), "@"), ":")
	if qualified && !strings.EqualFold(server, string(n)) {
		return "", fmt.Errorf("%w: this one is %s", ErrOtherServer, n)
	}
	return localpart, nil
}

// NewLocalpart reads the name of a new account, in lower case, under the rules of the specification and of Synapse.
func (n ServerName) NewLocalpart(typed string) (string, error) {
	localpart, err := n.Localpart(typed)
	if err != nil {
		return "", fmt.Errorf("%w: %w", ErrInvalidName, err)
	}
	localpart = strings.ToLower(localpart)
	var rule string
	switch {
	case localpart == "":
		rule = "it is empty"
	case strings.ContainsFunc(localpart, func(r rune) bool { return !strings.ContainsRune(localpartCharacters, r) }):
		rule = "use only a-z, 0-9 and . _ = - / +"
	case strings.HasPrefix(localpart, "_"):
		rule = "it cannot start with _"
	case strings.Trim(localpart, "0123456789") == "":
		rule = "it cannot be only digits"
	case len(n.UserID(localpart)) > maxUserID:
		rule = fmt.Sprintf("the whole Matrix ID may have %d characters at most", maxUserID)
	default:
		return localpart, nil
	}
	return "", fmt.Errorf("%w: %s", ErrInvalidName, rule)
}

// trim drops the spaces and the invisible marks that come along when a name is pasted.
func trim(typed string) string {
	return strings.TrimFunc(typed, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}

// IsNameRefusal reports whether an error says that a newcomer cannot have a name, here or on the homeserver.
func IsNameRefusal(err error) bool {
	return errors.Is(err, ErrInvalidName) || errors.Is(err, ErrNameTaken) || homeserver.IsNameRefusal(err)
}
