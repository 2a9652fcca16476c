// Package token is the stage m.login.token: a short-lived macaroon that serves one login.
package token

import (
	"context"
	"errors"
	"strings"

	"keymaker/internal/grant"
	"keymaker/internal/login"
	"keymaker/internal/secret"
	"keymaker/storage"
)

// Stage checks login tokens.
type Stage struct{ Grants *grant.Service }

var _ login.Redeemer = Stage{}

type note struct {
	HandleHash, RetryHash []byte
	AuthorizationID       string
}

// Type names the stage.
func (Stage) Type() string { return login.Token }

// Traits describes the stage.
func (Stage) Traits() login.Traits {
	return login.Traits{Purposes: []login.Purpose{login.SignIn, login.Reauthenticate}, Identifies: true}
}

// Check proves the token's user. The token is used up only with the flow, so that it outlasts a fault of ours.
func (s Stage) Check(ctx context.Context, attempt *login.Attempt) (*storage.User, error) {
	// Only a sign-in can be repeated, since its repetition replaces the first. Nothing matches a random hash.
	retryHash := secret.Hash(secret.New())
	if attempt.Transaction != "" && attempt.Flow.Purpose == login.SignIn {
		retryHash = secret.Hash(attempt.Transaction)
	}
	row, user, err := s.Grants.CheckLoginToken(ctx, strings.TrimSpace(attempt.Token), retryHash)
	if grant.IsRefusal(err) {
		return nil, login.ErrWrongAnswer
	}
	if err != nil {
		return nil, err
	}
	login.SetNote(attempt.Flow, login.Token, note{row.HandleHash, retryHash, row.AuthorizationID})
	return user, nil
}

// Redeem uses the token up.
func (s Stage) Redeem(ctx context.Context, tx *storage.Store, flow *login.Flow) error {
	if !flow.HasPassed(login.Token) {
		return nil
	}
	used := login.Note[note](flow, login.Token)
	if err := tx.UseLoginToken(ctx, used.HandleHash, used.RetryHash); errors.Is(err, storage.ErrConflict) {
		return login.ErrWrongAnswer
	} else if err != nil {
		return err
	}
	return tx.FinishAuthorization(ctx, used.AuthorizationID, storage.At(s.Grants.Now()))
}
