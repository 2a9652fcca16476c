package grant

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"keymaker/internal/account"
	"keymaker/internal/event"
	"keymaker/internal/homeserver"
	"keymaker/internal/peer"
	"keymaker/internal/secret"
	"keymaker/scopes"
	"keymaker/storage"
)

// Request is a grant that has been agreed to.
type Request struct {
	Kind storage.GrantKind
	// UserID is empty when a client acts for itself.
	UserID string
	// OwnerID is the administrator who asks for a personal token, if one does.
	OwnerID          string
	ClientID         string
	BrowserSessionID string
	Scope            scopes.Set
	// DeviceID is for a device that the scope does not name, as in a legacy login. With neither, one is allocated.
	DeviceID    string
	Name        string
	Refreshable bool
	// Expires ends the whole grant. It is for grants that are not refreshable, and may be zero.
	Expires time.Time
	// Caveats are added to the token as a holder would add them. They are for grants that are not refreshable.
	Caveats []string
	// Redeem uses up whatever proved the request, in the transaction that stores the grant. It may be nil.
	Redeem func(ctx context.Context, tx *storage.Store, grantID string) error
}

// NewDeviceID returns a device ID of the usual look.
func NewDeviceID() string { return DeviceIDFrom(secret.New()) }

// DeviceIDFrom returns the same device ID for the same secret.
func DeviceIDFrom(seed string) string {
	id := secret.Hash("device " + seed)[:10]
	for i := range id {
		id[i] = 'A' + id[i]%26
	}
	return string(id)
}

// Issue makes a grant and its first tokens. If it fails, nothing is used up, and the request can be made again.
func (s *Service) Issue(ctx context.Context, request Request) (*Tokens, error) {
	handle := secret.New()
	row, err := s.newRow(ctx, request, handle)
	if err != nil {
		return nil, err
	}
	live := &storage.LiveGrant{
		ID: row.ID, UserID: row.UserID, DeviceID: row.DeviceID, Scope: row.Scope, Refreshable: row.Refreshable, ExpiresAt: row.ExpiresAt,
	}
	if request.UserID == "" {
		err = s.Store.CreateGrant(ctx, row)
	} else {
		err = s.issueToUser(ctx, request, row, live)
	}
	if err != nil {
		return nil, err
	}
	if s.SignedIn != nil && request.UserID != "" {
		s.SignedIn(string(request.Kind))
	}
	return s.mint(live, handle, row.Generation, request.Caveats)
}

func (s *Service) newRow(ctx context.Context, request Request, handle string) (*storage.Grant, error) {
	scope, deviceID := request.Scope, request.Scope.Device()
	if request.UserID == "" && scope.HasAPI() {
		return nil, fmt.Errorf("%w: the Matrix API needs a user", scopes.ErrInvalid)
	}
	if scope.NeedsDevice() {
		if deviceID = request.DeviceID; deviceID == "" {
			deviceID = NewDeviceID()
		}
		scope = scope.WithDevice(deviceID)
	}
	now, from := storage.At(s.Now()), peer.From(ctx)
	return &storage.Grant{
		ID: storage.NewID(), HandleHash: secret.Hash(handle), Kind: request.Kind,
		UserID: request.UserID, OwnerID: request.OwnerID, ClientID: request.ClientID, BrowserSessionID: request.BrowserSessionID,
		DeviceID: deviceID, Name: request.Name, Scope: scope.String(), Caveats: strings.Join(request.Caveats, "\n"),
		Refreshable: request.Refreshable, Generation: 1,
		LastSeenAt: now, IP: from.Address(), UserAgent: from.UserAgent, CreatedAt: now, ExpiresAt: storage.At(request.Expires),
	}, nil
}

func (s *Service) issueToUser(ctx context.Context, request Request, row *storage.Grant, live *storage.LiveGrant) error {
	// Checked once to spare the homeserver a device that would never be used, and again where it counts.
	user, err := s.Store.User(ctx, request.UserID)
	if err != nil {
		return err
	}
	if err := mayHave(user, request.Scope); err != nil {
		return err
	}
	device := homeserver.Device{ID: row.DeviceID, Name: row.Name}
	err = s.Homeserver.SignIn(ctx, user.ID, device, func(ctx context.Context, tx *storage.Store) error {
		if user, err = tx.HoldUser(ctx, request.UserID); err != nil {
			return err
		}
		if err := mayHave(user, request.Scope); err != nil {
			return err
		}
		if request.Redeem != nil {
			if err := request.Redeem(ctx, tx, row.ID); err != nil {
				return err
			}
		}
		live.Localpart, live.Standing = user.Localpart, user.Standing
		if err := tx.CreateGrant(ctx, row); err != nil {
			return err
		}
		what := event.Event{Kind: event.DeviceAdded, Detail: strings.TrimSpace(row.Name + " " + row.DeviceID)}
		if row.Kind == storage.PersonalGrant {
			what.Kind = event.TokenCreated
		}
		return what.Record(ctx, tx, user.ID, s.Now())
	})
	if errors.Is(err, homeserver.ErrDeactivated) {
		return account.ErrDeactivated
	}
	return err
}

func mayHave(user *storage.User, scope scopes.Set) error {
	if scope.HasAdmin() && !user.Admin {
		return ErrNotAdmin
	}
	return account.MaySignIn(user.Standing)
}
