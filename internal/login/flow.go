package login

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"keymaker/internal/ratelimit"
	"keymaker/internal/secret"
	"keymaker/storage"
)

const flowLifetime = 30 * time.Minute

// Intent is what a flow may be used for. It is fixed at the start, and must be the same at every step.
type Intent struct {
	Purpose Purpose
	// Operation names the one thing that the flow authorises, with its target.
	Operation string
	// Binding is a secret of the browser, or the ID of the grant, that the flow belongs to.
	// Without one, the flow belongs to whoever knows its ID.
	Binding string
}

// Flow is a proof of identity in progress. It is stored only once it has to outlive a request.
type Flow struct {
	// ID is a secret. It is empty while the flow is not stored.
	ID      string
	Purpose Purpose
	// Subject is the user that the flow is about, once that is known.
	Subject *storage.User

	row   storage.Flow
	state state
}

type state struct {
	Passed []string
	// Epoch is the subject's when they became the subject.
	Epoch int64
}

// Passed lists the stages passed so far.
func (f *Flow) Passed() []string { return append([]string{}, f.state.Passed...) }

func (f *Flow) setSubject(user *storage.User) {
	f.Subject, f.row.UserID, f.state.Epoch = user, user.ID, user.Epoch
}

// Start begins a flow. The subject is nil unless the user is already known.
func (e *Engine) Start(intent Intent, subject *storage.User) *Flow {
	flow := &Flow{Purpose: intent.Purpose, row: storage.Flow{
		Purpose: string(intent.Purpose), Operation: intent.Operation, BindingHash: secret.Hash(intent.Binding),
		ExpiresAt: storage.At(e.Now().Add(flowLifetime)),
	}}
	if subject != nil {
		flow.setSubject(subject)
	}
	return flow
}

// Resume finds a stored flow, which must have been started with the same intent.
func (e *Engine) Resume(ctx context.Context, id string, intent Intent) (*Flow, error) {
	row, err := e.Store.Flow(ctx, secret.Hash(id), storage.At(e.Now()))
	if errors.Is(err, storage.ErrNotFound) {
		return nil, ErrNoSuchFlow
	}
	if err != nil {
		return nil, err
	}
	if Purpose(row.Purpose) != intent.Purpose || row.Operation != intent.Operation || !secret.Matches(intent.Binding, row.BindingHash) {
		return nil, ErrNoSuchFlow
	}
	flow := &Flow{ID: id, Purpose: intent.Purpose, row: *row}
	plain, err := e.Master.Open(flow.sealPurpose(), row.State)
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(plain, &flow.state); err != nil {
		return nil, fmt.Errorf("read a flow: %w", err)
	}
	if row.UserID != "" {
		if flow.Subject, err = e.Store.User(ctx, row.UserID); err != nil {
			return nil, err
		}
	}
	return flow, nil
}

// Save stores a flow, and gives it an ID if it has none.
func (e *Engine) Save(ctx context.Context, flow *Flow) error {
	plain, err := json.Marshal(flow.state)
	if err != nil {
		return err
	}
	if flow.ID != "" {
		flow.row.State = e.Master.Seal(flow.sealPurpose(), plain)
		if err := e.Store.SaveFlow(ctx, &flow.row); !errors.Is(err, storage.ErrConflict) {
			return err
		}
		return ErrNoSuchFlow
	}
	if err := e.Limiter.AllowPeer(ctx, ratelimit.Flows); err != nil {
		return err
	}
	id := secret.New()
	flow.row.IDHash = secret.Hash(id)
	flow.row.State = e.Master.Seal(flow.sealPurpose(), plain)
	if err := e.Store.CreateFlow(ctx, &flow.row); err != nil {
		return err
	}
	flow.ID = id
	return nil
}

func (f *Flow) sealPurpose() string { return "flow " + string(f.row.IDHash) }
