package login

import (
	"encoding/json"

	"keymaker/internal/account"
	"keymaker/internal/validation"
)

// Answer is what a driver read from a form or from JSON. Each stage reads its own fields.
type Answer struct {
	Identifier account.Identifier
	Password   string
	// Token is a login token, a registration token, or a captcha's response.
	Token string
	// Transaction lets the request that used a login token be repeated.
	Transaction string

	// Address is where to send a code or a link, as typed. Resend asks for a new one.
	Address string
	Resend  bool
	Code    string
	// Ticket is a validation that the client started by itself.
	Ticket validation.Ticket

	// Credential is a browser's WebAuthn answer, as JSON.
	Credential string
	// Accepted says that the user agreed to the terms.
	Accepted bool
	Upstream UpstreamAnswer
}

// UpstreamAnswer is a step of signing in at another provider.
type UpstreamAnswer struct {
	// Browser is the mark of the browser that answers. Without one, the stage can only wait.
	Browser string
	// Provider, with the State to hand it, starts the journey there. With a Code or an Error, it is the way back.
	Provider, State, Code, Error string
	// Username is a newcomer's choice, and Link says that they have an account already.
	Username string
	Link     bool
}

// Prompt is what a driver needs in order to ask for a stage. Each stage fills its own fields.
type Prompt struct {
	// Needless says that the stage would pass without asking anything.
	Needless bool
	// Noted says that prompting has made a note, which the driver must store before it asks.
	Noted bool
	// Ready says that the stage can begin without asking anything.
	Ready bool
	// Sent says that a code or a link is on its way. SentTo is where, if the user may know.
	Sent   bool
	SentTo string

	Policies  []Document
	Captcha   CaptchaSite
	Providers []Provider
	// Redirect is where the browser must go now.
	Redirect string
	// Newcomer is set when someone from a provider needs a username, and Linking once they chose to sign in instead.
	Newcomer *Newcomer
	Linking  string

	// Passkey is the options for the browser's WebAuthn call.
	Passkey       json.RawMessage
	Seed          *Seed
	RecoveryCodes []string
}

// Seed is the secret for an authenticator app: to type, as an otpauth URI, and as a QR code in PNG.
type Seed struct {
	Key, URI string
	QR       []byte
}

// Document is one version of a policy.
type Document struct{ ID, Name, Version, URL string }

// CaptchaSite is the public half of a captcha's settings.
type CaptchaSite struct{ Provider, SiteKey string }

// Provider is an upstream provider as users see it.
type Provider struct{ ID, Name, Brand string }

// Newcomer is someone whom a provider vouches for, and whose name there is not free here.
type Newcomer struct{ ProviderName, WantedName string }
