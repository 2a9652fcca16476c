// Package terms is the stage m.login.terms: the user accepts the operator's policies, and that is recorded.
package terms

import (
	"context"
	"slices"
	"time"

	"keymaker/internal/login"
	"keymaker/storage"
)

// Stage asks for the current version of each policy.
type Stage struct {
	Policies []login.Document
	Store    *storage.Store
	Now      func() time.Time
}

var (
	_ login.Prompter = Stage{}
	_ login.Redeemer = Stage{}
)

// Type names the stage.
func (Stage) Type() string { return login.Terms }

// Traits describes the stage.
func (Stage) Traits() login.Traits { return login.Traits{} }

// Prompt lists the policies. Asking is needless if the user has accepted these very versions before.
func (s Stage) Prompt(ctx context.Context, flow *login.Flow) (login.Prompt, error) {
	prompt := login.Prompt{Policies: s.Policies}
	if flow.Subject == nil {
		return prompt, nil
	}
	accepted, err := s.Store.AcceptedTerms(ctx, flow.Subject.ID)
	prompt.Needless = !slices.ContainsFunc(s.Policies, func(policy login.Document) bool {
		return !slices.ContainsFunc(accepted, func(term storage.AcceptedTerm) bool {
			return term.PolicyID == policy.ID && term.Version == policy.Version
		})
	})
	return prompt, err
}

// Check notes which versions were accepted.
func (s Stage) Check(ctx context.Context, attempt *login.Attempt) (*storage.User, error) {
	if attempt.Accepted {
		login.SetNote(attempt.Flow, login.Terms, s.Policies)
		return nil, nil
	}
	prompt, err := s.Prompt(ctx, attempt.Flow)
	if err == nil && !prompt.Needless {
		err = login.ErrWrongAnswer
	}
	return nil, err
}

// Redeem records the acceptance.
func (s Stage) Redeem(ctx context.Context, tx *storage.Store, flow *login.Flow) error {
	var accepted []storage.AcceptedTerm
	for _, policy := range login.Note[[]login.Document](flow, login.Terms) {
		accepted = append(accepted, storage.AcceptedTerm{
			UserID: flow.Subject.ID, PolicyID: policy.ID, Version: policy.Version, AcceptedAt: storage.At(s.Now()),
		})
	}
	return tx.AcceptTerms(ctx, accepted)
}
