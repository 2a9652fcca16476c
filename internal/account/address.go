package account

import (
	"errors"
	"fmt"
	"net/mail"

	"golang.org/x/text/cases"

	"keymaker/storage"
)

const maxEmail = 254

// ErrInvalidAddress refuses what is neither an email address nor a phone number.
var ErrInvalidAddress = errors.New("that is not a valid address")

// Address is an email address or a phone number in its one canonical spelling.
type Address struct {
	Medium storage.Medium
	Value  string
}

// ParseEmail reads an email address, case-folded as the Matrix specification asks.
func ParseEmail(typed string) (Address, error) {
	folded := cases.Fold().String(trim(typed))
	parsed, err := mail.ParseAddress(folded)
	// A display name, a comment or quoting would make the mail go somewhere other than what is stored.
	if err != nil || parsed.Address != folded || len(folded) > maxEmail {
		return Address{}, fmt.Errorf("%w: an email address looks like name@example.org", ErrInvalidAddress)
	}
	return Address{Medium: storage.Email, Value: folded}, nil
}
