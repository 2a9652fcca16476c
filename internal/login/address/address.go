// Package address holds the stages that prove an email address or a phone number: m.login.email.code,
// m.login.email.url, m.login.email.identity and m.login.msisdn. They differ only in what is sent.
package address

import (
	"context"
	"errors"
	"slices"

	"keymaker/internal/account"
	"keymaker/internal/login"
	"keymaker/internal/secret"
	"keymaker/internal/validation"
	"keymaker/storage"
)

// Stage proves an address.
type Stage struct {
	name        string
	medium      storage.Medium
	code, link  bool
	validations *validation.Service
}

var (
	_ login.Prompter = Stage{}
	_ login.Personal = Stage{}
	_ login.Redeemer = Stage{}
)

// EmailStages returns the stages that send mail.
func EmailStages(validations *validation.Service) []login.Stage {
	return []login.Stage{
		Stage{name: login.EmailCode, medium: storage.Email, code: true, validations: validations},
		Stage{name: login.EmailURL, medium: storage.Email, link: true, validations: validations},
		Stage{name: login.EmailIdentity, medium: storage.Email, code: true, link: true, validations: validations},
	}
}

// PhoneStage returns the stage that sends text messages.
func PhoneStage(validations *validation.Service) login.Stage {
	return Stage{name: login.MSISDN, medium: storage.Phone, code: true, validations: validations}
}

type note struct {
	Ticket validation.Ticket
	// Address and Account are kept for sending again. SentTo is what the user may be told.
	Address account.Address
	Account string
	SentTo  string
}

// Type names the stage.
func (s Stage) Type() string { return s.name }

// Traits describes the stage. Guesses at a code are limited by its validation.
func (Stage) Traits() login.Traits { return login.Traits{Identifies: true} }

// SetUpFor reports whether a user has an address to send to.
func (s Stage) SetUpFor(ctx context.Context, store *storage.Store, user *storage.User) (bool, error) {
	addresses, err := store.AddressesOf(ctx, user.ID, s.medium)
	return len(addresses) > 0, err
}

// Prompt says whether something has been sent.
func (s Stage) Prompt(_ context.Context, flow *login.Flow) (login.Prompt, error) {
	sent := login.Note[note](flow, s.name)
	return login.Prompt{Ready: flow.Subject != nil && sent.Ticket.SID == "", Sent: sent.Ticket.SID != "", SentTo: sent.SentTo}, nil
}

// Check sends a code or a link on the first answer, and looks at what became of it on the later ones.
func (s Stage) Check(ctx context.Context, attempt *login.Attempt) (*storage.User, error) {
	sent := login.Note[note](attempt.Flow, s.name)
	switch {
	case attempt.Ticket.SID != "":
		sent = note{Ticket: attempt.Ticket}
	case sent.Ticket.SID == "" && attempt.Code != "":
		return nil, validation.ErrUnknown
	case sent.Ticket.SID == "" || attempt.Resend:
		return nil, s.send(ctx, attempt, sent)
	}
	if attempt.Code != "" {
		if err := s.validations.SubmitCode(ctx, sent.Ticket, attempt.Code); err != nil {
			return nil, err
		}
	}
	proof, err := s.validations.Proved(ctx, sent.Ticket, validation.Purpose(attempt.Flow.Purpose))
	if err != nil {
		return nil, err
	}
	if proof.Address.Medium != s.medium {
		return nil, login.ErrWrongAnswer
	}
	login.SetNote(attempt.Flow, s.name, sent)
	if draft := &attempt.Flow.Draft; attempt.Flow.Purpose == login.Register {
		if !slices.Contains(draft.Addresses, proof.Address) {
			draft.Addresses = append(draft.Addresses, proof.Address)
		}
		return nil, nil
	}
	owner, err := s.validations.Store.UserByAddress(ctx, s.medium, proof.Address.Value)
	// The address may have changed hands since the message was sent.
	if errors.Is(err, storage.ErrNotFound) || (err == nil && owner.ID != proof.Account) {
		return nil, login.ErrWrongAnswer
	}
	return owner, err
}

// Redeem uses the validation up.
func (s Stage) Redeem(ctx context.Context, tx *storage.Store, flow *login.Flow) error {
	if !flow.HasPassed(s.name) {
		return nil
	}
	return s.validations.Consume(ctx, tx, login.Note[note](flow, s.name).Ticket.SID)
}

func (s Stage) send(ctx context.Context, attempt *login.Attempt, sent note) error {
	if sent.Ticket.SID == "" || attempt.Address != "" || !attempt.Identifier.IsZero() {
		var err error
		if sent, err = s.destination(ctx, attempt); err != nil {
			return err
		}
	}
	ticket, err := s.validations.Send(ctx, validation.Order{
		Purpose: validation.Purpose(attempt.Flow.Purpose), Operation: attempt.Flow.Operation,
		Address: sent.Address, Claim: account.Claim{Key: sent.Account}, Code: s.code, Link: s.link, ClientSecret: secret.New(),
	})
	if err != nil {
		return err
	}
	sent.Ticket = ticket
	login.SetNote(attempt.Flow, s.name, sent)
	return login.ErrPending
}
