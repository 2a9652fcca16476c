package factor

import (
	"cmp"
	"context"

	"keymaker/internal/event"
	"keymaker/internal/login"
	"keymaker/storage"
)

// Enrol is the stage in which a user who must have a second factor, and has none, sets up an authenticator app.
type Enrol struct{ *Service }

var (
	_ login.Prompter = Enrol{}
	_ login.Redeemer = Enrol{}
)

type enrolment struct {
	Codes []string
	Step  int64
}

// Type names the stage.
func (Enrol) Type() string { return login.Enrol }

// Traits describes the stage. Only the engine puts it in a flow.
func (Enrol) Traits() login.Traits { return login.Traits{Purposes: []login.Purpose{}} }

// Prompt gives the seed, and the recovery codes: after this page the user is on their way to their app.
func (s Enrol) Prompt(_ context.Context, flow *login.Flow) (login.Prompt, error) {
	begun := login.Note[enrolment](flow, login.Enrol)
	if begun.Codes == nil {
		begun.Codes = newCodes()
		login.SetNote(flow, login.Enrol, begun)
	}
	seed, err := s.OfferApp(flow, cmp.Or(flow.Subject, &storage.User{Localpart: flow.Draft.Localpart}).Localpart)
	return login.Prompt{Noted: true, Seed: seed, RecoveryCodes: begun.Codes}, err
}

// Check takes the app's first code. The owner is told now, since whoever answers may have only stolen the password.
func (s Enrol) Check(ctx context.Context, attempt *login.Attempt) (*storage.User, error) {
	begun := login.Note[enrolment](attempt.Flow, login.Enrol)
	if begun.Step = s.offeredStep(attempt.Flow, attempt.Code); begun.Step == 0 {
		return nil, login.ErrWrongAnswer
	}
	login.SetNote(attempt.Flow, login.Enrol, begun)
	if user := attempt.Flow.Subject; user != nil {
		s.Accounts.Announce(ctx, user, event.FactorAdded)
	}
	return nil, nil
}

// Redeem stores the app and the codes, and ends every other flow that could enrol one.
func (s Enrol) Redeem(ctx context.Context, tx *storage.Store, flow *login.Flow) error {
	if !flow.HasPassed(login.Enrol) {
		return nil
	}
	done, userID := login.Note[enrolment](flow, login.Enrol), flow.Subject.ID
	if err := tx.CreateFactors(ctx, []storage.Factor{*s.offeredApp(flow, userID, done.Step)}); err != nil {
		return err
	}
	if err := s.storeCodes(ctx, tx, userID, done.Codes); err != nil {
		return err
	}
	if err := tx.VoidProofs(ctx, userID, ""); err != nil {
		return err
	}
	return event.Event{Kind: event.FactorAdded}.Record(ctx, tx, userID, s.Now())
}
