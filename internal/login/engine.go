package login

import (
	"context"
	"errors"
	"slices"
	"time"

	"keymaker/internal/account"
	"keymaker/internal/keys"
	"keymaker/internal/ratelimit"
	"keymaker/storage"
)

// A stored flow takes this many guesses, right or wrong, whatever the rate limits say.
const maxAttempts = 20

// Engine runs flows.
type Engine struct {
	Store    *storage.Store
	Master   *keys.Master
	Accounts *account.Service
	Limiter  *ratelimit.Limiter
	Policy   *Policy
	Now      func() time.Time
}

// Paths lists the sequences of stages that would complete the flow.
func (e *Engine) Paths(flow *Flow) [][]string { return e.Policy.flows[flow.Purpose] }

// Next lists the stages that may be tried now, the preferred one first.
func (e *Engine) Next(flow *Flow) []string {
	var next []string
	passed := flow.state.Passed
	for _, path := range e.Paths(flow) {
		if len(path) > len(passed) && slices.Equal(path[:len(passed)], passed) && !slices.Contains(next, path[len(passed)]) {
			next = append(next, path[len(passed)])
		}
	}
	return next
}

// Complete reports whether the flow has passed every stage of one path.
func (e *Engine) Complete(flow *Flow) bool {
	return slices.ContainsFunc(e.Paths(flow), func(path []string) bool { return slices.Equal(path, flow.state.Passed) })
}

// Submit tries one stage. Without an error the stage is passed, and the flow is complete or stored.
func (e *Engine) Submit(ctx context.Context, flow *Flow, stageType string, answer Answer) error {
	if !slices.Contains(e.Next(flow), stageType) {
		return ErrOutOfOrder
	}
	stage := e.Policy.stages[stageType]
	claim, err := e.claim(ctx, flow, answer.Identifier)
	if err != nil {
		return err
	}
	proved, err := e.check(ctx, stage, &Attempt{Answer: answer, Flow: flow, Claim: claim})
	if err != nil {
		return err
	}
	if stage.Traits().Identifies {
		if err := admit(flow, proved); err != nil {
			return err
		}
	}
	flow.state.Passed = append(flow.state.Passed, stageType)
	if flow.ID == "" && e.Complete(flow) {
		return nil
	}
	return e.Save(ctx, flow)
}

func (e *Engine) claim(ctx context.Context, flow *Flow, identifier account.Identifier) (account.Claim, error) {
	if flow.Subject != nil && identifier.IsZero() {
		return account.ClaimOf(flow.Subject), nil
	}
	claim, err := e.Accounts.Resolve(ctx, identifier)
	if err == nil && flow.Subject != nil && claim.Key != flow.Subject.ID {
		// Another's secret is never even checked here, or this flow could be used to test guesses at it.
		claim = account.Claim{Key: flow.Subject.ID}
	}
	return claim, err
}

// check runs a stage, and has a guess paid for first.
func (e *Engine) check(ctx context.Context, stage Stage, attempt *Attempt) (*storage.User, error) {
	if !stage.Traits().Guessable {
		return stage.Check(ctx, attempt)
	}
	if attempt.Flow.ID != "" {
		if err := e.Store.CountFlowAttempt(ctx, attempt.Flow.row.IDHash, maxAttempts); errors.Is(err, storage.ErrConflict) {
			return nil, ErrNoSuchFlow
		} else if err != nil {
			return nil, err
		}
	}
	guess, err := e.Limiter.Guess(ctx, attempt.Claim.Key)
	if err != nil {
		return nil, err
	}
	proved, err := stage.Check(ctx, attempt)
	if errors.Is(err, ErrWrongAnswer) {
		return nil, err
	}
	return proved, errors.Join(err, guess.Refund(ctx))
}

// admit fixes the subject, or holds a later stage to it. An account's state is told only to someone who proved it theirs.
func admit(flow *Flow, proved *storage.User) error {
	if proved == nil || (flow.Subject != nil && flow.Subject.ID != proved.ID) {
		return ErrWrongAnswer
	}
	if flow.Subject == nil {
		flow.setSubject(proved)
	}
	return account.MaySignIn(proved.Standing)
}

// Consume uses up a complete flow, in the transaction of the operation that it authorises. It succeeds once.
func (e *Engine) Consume(ctx context.Context, tx *storage.Store, flow *Flow) error {
	if !e.Complete(flow) {
		return ErrIncomplete
	}
	user, err := tx.HoldUser(ctx, flow.Subject.ID)
	if err != nil {
		return err
	}
	if err := account.MaySignIn(user.Standing); err != nil {
		return err
	}
	if user.Epoch != flow.state.Epoch {
		return ErrNoSuchFlow
	}
	if flow.ID == "" {
		return nil
	}
	if err := tx.ConsumeFlow(ctx, flow.row.IDHash); !errors.Is(err, storage.ErrConflict) {
		return err
	}
	return ErrNoSuchFlow
}
