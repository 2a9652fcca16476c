// Package dummy is the stage m.login.dummy, which always passes and proves nothing.
package dummy

import (
	"context"

	"keymaker/internal/login"
	"keymaker/storage"
)

// Stage passes.
type Stage struct{}

var _ login.Prompter = Stage{}

// Type names the stage.
func (Stage) Type() string { return login.Dummy }

// Traits describes the stage.
func (Stage) Traits() login.Traits { return login.Traits{} }

// Prompt says that there is nothing to ask.
func (Stage) Prompt(context.Context, *login.Flow) (login.Prompt, error) {
	return login.Prompt{Needless: true}, nil
}

// Check passes.
func (Stage) Check(context.Context, *login.Attempt) (*storage.User, error) { return nil, nil }
