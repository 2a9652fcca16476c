package factor

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/webauthn"

	"keymaker/internal/login"
	"keymaker/storage"
)

// Passkey is the stage that takes a WebAuthn assertion. After another proof it is a second factor.
// Alone it must be both factors, so the authenticator has to verify its user.
type Passkey struct{ *Service }

var (
	_ login.Personal = Passkey{}
	_ login.Prompter = Passkey{}
)

// ceremony is a challenge that a browser has been given.
type ceremony struct {
	Session *webauthn.SessionData
	Options json.RawMessage
}

// Type names the stage.
func (Passkey) Type() string { return login.Passkey }

// Traits describes the stage.
func (Passkey) Traits() login.Traits {
	return login.Traits{Purposes: login.OfMembers, Identifies: true, SecondFactor: true}
}

// SetUpFor reports whether a user has a passkey. One that cannot be used at this issuer still counts:
// a change of address must not switch a factor off.
func (Passkey) SetUpFor(ctx context.Context, store *storage.Store, user *storage.User) (bool, error) {
	return has(ctx, store, user, storage.Passkey)
}

// Prompt gives the browser its challenge. It stays until the flow learns more of its user; the flow is used only once.
func (s Passkey) Prompt(ctx context.Context, flow *login.Flow) (login.Prompt, error) {
	begun := login.Note[ceremony](flow, login.Passkey)
	demand := protocol.VerificationRequired
	if flow.Proved() {
		demand = protocol.VerificationDiscouraged
	}
	if s.WebAuthn == nil || (begun.Session != nil && begun.Session.UserVerification == demand) {
		return login.Prompt{Passkey: begun.Options}, nil
	}
	verification := webauthn.WithUserVerification(demand)
	var options *protocol.CredentialAssertion
	var err error
	if flow.Subject == nil {
		options, begun.Session, err = s.WebAuthn.BeginDiscoverableLogin(verification)
	} else {
		var holder *holder
		if holder, err = s.holderOf(ctx, flow.Subject); err != nil || len(holder.credentials) == 0 {
			return login.Prompt{}, err
		}
		options, begun.Session, err = s.WebAuthn.BeginLogin(holder, verification)
	}
	if err != nil {
		return login.Prompt{}, err
	}
	begun.Options, err = json.Marshal(options.Response)
	login.SetNote(flow, login.Passkey, begun)
	return login.Prompt{Noted: true, Passkey: begun.Options}, err
}

// Check proves the passkey's user.
func (s Passkey) Check(ctx context.Context, attempt *login.Attempt) (*storage.User, error) {
	session := login.Note[ceremony](attempt.Flow, login.Passkey).Session
	assertion, err := protocol.ParseCredentialRequestResponseBytes([]byte(attempt.Credential))
	if err != nil || session == nil || s.WebAuthn == nil {
		return nil, login.ErrWrongAnswer
	}
	row, err := s.Store.Factor(ctx, storage.Passkey, s.lookup(storage.Passkey, string(assertion.RawID)))
	if errors.Is(err, storage.ErrNotFound) {
		return nil, login.ErrWrongAnswer
	} else if err != nil {
		return nil, err
	}
	user, err := s.Store.User(ctx, row.UserID)
	if err != nil {
		return nil, err
	}
	holder, err := s.holderOf(ctx, user)
	if err != nil {
		return nil, err
	}
	if session.UserID == nil {
		session.UserID = holder.WebAuthnID()
	}
	credential, err := s.WebAuthn.ValidateLogin(holder, *session, assertion)
	if err != nil || credential.Authenticator.CloneWarning {
		return nil, login.ErrWrongAnswer
	}
	return user, s.recordUse(ctx, row, credential)
}

func (s Passkey) recordUse(ctx context.Context, row *storage.Factor, credential *webauthn.Credential) error {
	plain, err := json.Marshal(credential)
	if err != nil {
		return err
	}
	row.Sealed, row.LastUsedAt = s.Master.Seal(sealPurpose(row), plain), storage.At(s.Now())
	row.Counter++
	if err := s.Store.UseFactor(ctx, row); !errors.Is(err, storage.ErrConflict) {
		return err
	}
	return login.ErrRaced
}
