package login

import (
	"encoding/json"
	"slices"

	"keymaker/internal/account"
	"keymaker/storage"
)

// Intent is what a flow may be used for. It is fixed at the start, and must be the same at every step.
type Intent struct {
	Purpose Purpose
	// Operation names the one thing that the flow authorises.
	Operation string
	// Binding is a secret of the browser, or the ID of the grant, that the flow belongs to.
	// Without one, the flow belongs to whoever knows its ID.
	Binding string
	// Remote says that an app runs the flow, and may have a browser answer a stage for it.
	Remote bool
	// Vouched says that the flow begins with an administrator's recovery link, whatever the operator's flows are.
	Vouched bool
}

// Flow is a proof of identity in progress. It is stored only once it has to outlive a request.
type Flow struct {
	// ID is a secret. It is empty while the flow is not stored.
	ID        string
	Purpose   Purpose
	Operation string
	// Subject is the user that the flow is about, once that is known.
	Subject *storage.User
	Memory

	row storage.Flow
	// saved is the state as last read or written, so that an unchanged flow costs no write.
	saved []byte
	state state
}

// Memory is what drivers and stages keep in a flow until it is consumed.
type Memory struct {
	// Draft is the account to make, or holds the hash of the password to set. Never a password.
	Draft account.Draft
	// Request is the driver's own record of what was asked for.
	Request json.RawMessage `json:",omitempty"`
}

type state struct {
	Paths  [][]string
	Passed []string
	// Epoch is the subject's when they became the subject.
	Epoch   int64
	Targets []string
	Notes   map[string]json.RawMessage
	Remote  bool
	Proved  bool
	// IP and UserAgent are of whoever started the flow.
	IP, UserAgent string
}

// Paths lists the sequences of stages that would complete the flow. They can grow once the subject is known.
func (f *Flow) Paths() [][]string { return f.state.Paths }

// Passed lists the stages passed so far.
func (f *Flow) Passed() []string { return append([]string{}, f.state.Passed...) }

// Proved reports whether a stage has proved who the subject is.
func (f *Flow) Proved() bool { return f.state.Proved }

// HasPassed reports whether a stage is behind the flow.
func (f *Flow) HasPassed(stageType string) bool { return slices.Contains(f.state.Passed, stageType) }

// Next lists the stages that may be tried now, the preferred one first.
func (f *Flow) Next() []string {
	var next []string
	passed := f.state.Passed
	for _, path := range f.state.Paths {
		if len(path) > len(passed) && slices.Equal(path[:len(passed)], passed) && !slices.Contains(next, path[len(passed)]) {
			next = append(next, path[len(passed)])
		}
	}
	return next
}

// Complete reports whether the flow has passed every stage of one path.
func (f *Flow) Complete() bool {
	return slices.ContainsFunc(f.state.Paths, func(path []string) bool { return slices.Equal(path, f.state.Passed) })
}

// Aim fixes what the operation acts on: devices, an address, a name. It cannot change afterwards.
func (f *Flow) Aim(targets ...string) error {
	targets = slices.Compact(slices.Sorted(slices.Values(targets)))
	if f.state.Targets != nil && !slices.Equal(f.state.Targets, targets) {
		return ErrNoSuchFlow
	}
	f.state.Targets = append([]string{}, targets...)
	return nil
}

// Targets lists what the operation acts on.
func (f *Flow) Targets() []string { return f.state.Targets }

// Origin tells where the flow was started from.
func (f *Flow) Origin() (ip, userAgent string) { return f.state.IP, f.state.UserAgent }

// Note reads what a stage wrote down between its steps. It is zero if there is nothing.
func Note[T any](flow *Flow, stageType string) T {
	var note T
	// The flow is sealed, so a note is what SetNote wrote. One of another version reads as far as it fits.
	_ = json.Unmarshal(flow.state.Notes[stageType], &note)
	return note
}

// SetNote keeps a stage's note with the flow.
func SetNote[T any](flow *Flow, stageType string, note T) {
	encoded, err := json.Marshal(note)
	if err != nil {
		// Only a type that JSON cannot hold gets here.
		panic(err)
	}
	if flow.state.Notes == nil {
		flow.state.Notes = map[string]json.RawMessage{}
	}
	flow.state.Notes[stageType] = encoded
}
