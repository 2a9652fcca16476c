package mail

import (
	"crypto/rand"
	"errors"
	netmail "net/mail"
	"strings"
	"unicode"

	gomail "github.com/wneessen/go-mail"
)

// A Message goes to one bare address. HTML is optional.
type Message struct {
	To, Subject, Text, HTML string
}

// ErrBadAddress means that Message.To is not exactly one bare address.
var ErrBadAddress = errors.New("the recipient is not a single mail address")

// maxAddressLength is the limit of RFC 5321 section 4.5.3.1.3, less the brackets.
const maxAddressLength = 254

func compose(from *netmail.Address, message Message) (*gomail.Msg, error) {
	// Anything that the parser rewrites, such as "a@x.org <b@y.org>", would reach
	// another mailbox than the one that the caller means to verify.
	to, err := netmail.ParseAddress(message.To)
	if err != nil || to.Address != message.To || len(message.To) > maxAddressLength {
		return nil, ErrBadAddress
	}
	m := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	m.FromMailAddress(from)
	m.ToMailAddress(to)
	m.Subject(strings.Join(strings.FieldsFunc(message.Subject, unicode.IsControl), " "))
	m.SetMessageIDWithValue(rand.Text() + from.Address[strings.LastIndex(from.Address, "@"):])
	m.SetGenHeader("Auto-Submitted", "auto-generated") // RFC 3834: no out-of-office replies
	m.SetBodyString(gomail.TypeTextPlain, message.Text)
	if message.HTML != "" {
		m.AddAlternativeString(gomail.TypeTextHTML, message.HTML)
	}
	return m, nil
}
