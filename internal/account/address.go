package account

import (
	"errors"
	"fmt"
	"net/mail"
	"strings"

	"github.com/nyaruka/phonenumbers"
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

// ParsePhone reads a phone number as it would be dialled from a country. Without a country it must be international,
// with or without its plus sign. The canonical spelling is E.164 without the plus sign.
func ParsePhone(country, typed string) (Address, error) {
	typed = trim(typed)
	if country == "" && !strings.HasPrefix(typed, "+") {
		typed = "+" + typed
	}
	number, err := phonenumbers.Parse(typed, strings.ToUpper(trim(country)))
	if err != nil || !phonenumbers.IsPossibleNumber(number) {
		return Address{}, fmt.Errorf("%w: a phone number starts with its country code, like +44 7700 900123", ErrInvalidAddress)
	}
	return Address{Medium: storage.Phone, Value: phonenumbers.Format(number, phonenumbers.E164)[1:]}, nil
}

// ParseAddress reads an email address, or a phone number that starts with a plus sign.
func ParseAddress(typed string) (Address, error) {
	if strings.HasPrefix(trim(typed), "+") && !strings.Contains(typed, "@") {
		return ParsePhone("", typed)
	}
	return ParseEmail(typed)
}

// ParseAddressOf reads an address whose medium is known.
func ParseAddressOf(medium storage.Medium, typed string) (Address, error) {
	switch medium {
	case storage.Email:
		return ParseEmail(typed)
	case storage.Phone:
		return ParsePhone("", typed)
	}
	return Address{}, fmt.Errorf("%w: the medium must be email or msisdn", ErrInvalidAddress)
}

// String spells the address as people write it.
func (a Address) String() string {
	if a.Medium == storage.Phone {
		return "+" + a.Value
	}
	return a.Value
}
