// Package login is the stage engine: every proof of identity runs through it, whichever page or API asked.
//
// A stage checks one answer and knows nothing of the others. The engine alone picks the next stage, and enforces
// order, rate limits, the account's state, and that all stages prove the same user. Drivers only translate.
package login

import (
	"context"
	"errors"

	"keymaker/internal/account"
	"keymaker/storage"
)

// Purpose is what a flow is for.
type Purpose string

// The purposes.
const (
	SignIn         Purpose = "sign_in"
	Reauthenticate Purpose = "reauthenticate"
)

// The refusals of the engine. Beside these, a flow can earn the refusals of account and ratelimit.
var (
	// ErrWrongAnswer never says which part was wrong.
	ErrWrongAnswer = errors.New("the credentials are wrong")
	ErrOutOfOrder  = errors.New("that stage is not offered at this point")
	ErrNoSuchFlow  = errors.New("the session is unknown, has expired, or belongs to another request")
	ErrIncomplete  = errors.New("the flow has stages left")
)

// Stage is one way to prove something.
type Stage interface {
	// Type is the stage's name in the Matrix specification.
	Type() string
	Traits() Traits
	// Check judges an answer. It returns the user whom the answer proves, or nil if the stage proves nobody.
	// A wrong answer is an error.
	Check(ctx context.Context, attempt *Attempt) (*storage.User, error)
}

// Traits is what the engine must know of a stage.
type Traits struct {
	// Identifies says that passing the stage proves who the user is.
	Identifies bool
	// Guessable says that the answer is a secret short enough to guess, so that wrong ones are limited.
	Guessable bool
}

// Answer is what a driver read from a form or from JSON. Each stage reads its own fields.
type Answer struct {
	Identifier account.Identifier
	Password   string
}

// Attempt is one answer to one stage.
type Attempt struct {
	Answer
	Flow *Flow
	// Claim is who the answer should prove: the flow's subject, or else whom the identifier names.
	// Its user is nil if that is nobody, or if the identifier names someone other than the subject.
	Claim account.Claim
}
