// Package homeserver keeps the homeserver's users and devices in step with our records.
//
// A sign-in makes its user and device there before any token exists. Every other change waits in an outbox,
// and is retried until it is done. Both work under the user's lease, so that they never cross.
package homeserver

import (
	"context"
	"errors"
)

// The answers of a homeserver that are not faults.
var (
	ErrUnknownUser  = errors.New("the homeserver has no such user")
	ErrDeactivated  = errors.New("the homeserver has deactivated this account")
	ErrNameTaken    = errors.New("that name belongs to another account on the homeserver")
	ErrNameReserved = errors.New("that name is reserved for a bridge or bot on the homeserver")
	ErrNameInvalid  = errors.New("the homeserver does not allow that name")
	// ErrDeviceRefused is for a device ID that is the name of a cross-signing key.
	ErrDeviceRefused = errors.New("the homeserver does not allow that device ID")
)

// ErrUnanswered marks a call that timed out, and which the homeserver may therefore still carry out.
var ErrUnanswered = errors.New("the homeserver did not answer in time")

// Server is what we need of a homeserver.
type Server interface {
	// QueryUser fails with ErrUnknownUser if there is none.
	QueryUser(ctx context.Context, localpart string) (*User, error)
	// CheckLocalpart fails with ErrNameTaken, ErrNameReserved or ErrNameInvalid unless a newcomer may have the name.
	CheckLocalpart(ctx context.Context, localpart string) error
	ProvisionUser(ctx context.Context, profile Profile) error
	// SetDisplayName removes the name when it is given none.
	SetDisplayName(ctx context.Context, localpart, name string) error
	AllowCrossSigningReset(ctx context.Context, localpart string) error
	DeactivateUser(ctx context.Context, localpart string, erase bool) error
	ReactivateUser(ctx context.Context, localpart string) error
	// UpsertDevice leaves the name of an existing device alone when it is given none.
	UpsertDevice(ctx context.Context, localpart string, device Device) error
	DeleteDevice(ctx context.Context, localpart, deviceID string) error
}

// User is what the homeserver says of an account.
type User struct {
	DisplayName string
	Deactivated bool
}

// Profile is what we say of an account.
type Profile struct {
	Localpart string
	// DisplayName is left alone when empty, since users also change it in their clients.
	DisplayName string
	Emails      []string
	Locked      bool
}

// Device is one of a user's devices.
type Device struct{ ID, Name string }

// IsNameRefusal reports whether an error says that a newcomer cannot have a name.
func IsNameRefusal(err error) bool {
	return errors.Is(err, ErrNameTaken) || errors.Is(err, ErrNameReserved) || errors.Is(err, ErrNameInvalid)
}
