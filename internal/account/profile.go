package account

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"keymaker/internal/event"
	"keymaker/internal/homeserver"
	"keymaker/storage"
)

const (
	// Synapse refuses a longer one.
	maxDisplayName = 256
	profileWait    = 2 * time.Second
)

// ErrNameTooLong refuses a display name.
var ErrNameTooLong = fmt.Errorf("a display name may have %d characters at most", maxDisplayName)

// DisplayName is the homeserver's, since users also change it in their apps. If that cannot be had quickly, it is ours.
func (s *Service) DisplayName(ctx context.Context, user *storage.User) string {
	if s.Homeserver.Server != nil && user.Claimed {
		ctx, cancel := context.WithTimeout(ctx, profileWait)
		defer cancel()
		if theirs, err := s.Homeserver.Server.QueryUser(ctx, user.Localpart); err == nil {
			return theirs.DisplayName
		}
	}
	return user.DisplayName
}

// SetDisplayName changes a user's name here and on the homeserver.
func (s *Service) SetDisplayName(ctx context.Context, userID, typed string) error {
	name := strings.Join(strings.Fields(typed), " ")
	if utf8.RuneCountInString(name) > maxDisplayName {
		return ErrNameTooLong
	}
	return s.Change(ctx, userID, event.Event{Kind: event.NameChanged, Detail: name}, NoProof, func(tx *storage.Store) error {
		if err := tx.SetDisplayName(ctx, userID, name); err != nil {
			return err
		}
		return tx.Enqueue(ctx, storage.Task{UserID: userID, Kind: storage.SyncDisplayName}, storage.At(s.Now()))
	})
}

// SignOutBrowser ends one of a user's browser sign-ins.
func (s *Service) SignOutBrowser(ctx context.Context, userID, sessionID string) error {
	return s.Change(ctx, userID, event.Event{Kind: event.BrowserSignedOut}, NoProof, func(tx *storage.Store) error {
		return tx.EndBrowserSession(ctx, userID, sessionID)
	})
}

// identityResetTimeout leaves time for the notice after a call that has timed out.
const identityResetTimeout = 20 * time.Second

// AllowIdentityReset lets the user's apps replace their cross-signing keys for the next ten minutes.
// It is not queued: an approval that arrived long after it was given would be a danger, and no help.
func (s *Service) AllowIdentityReset(ctx context.Context, user *storage.User, proof Proof) error {
	if s.Homeserver.Server == nil || !user.Claimed {
		return errors.New("the user has no account on a homeserver")
	}
	if err := s.Store.Transact(ctx, func(tx *storage.Store) error { return proof(ctx, tx) }); err != nil {
		return err
	}
	// Hanging up must not buy an approval that the owner never hears of. A call without an answer may be one too.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), identityResetTimeout)
	defer cancel()
	err := s.Homeserver.Server.AllowCrossSigningReset(ctx, user.Localpart)
	if err != nil && !errors.Is(err, homeserver.ErrUnanswered) {
		return err
	}
	s.Announce(ctx, user, event.IdentityReset)
	return errors.Join(err, event.Event{Kind: event.IdentityReset}.Record(ctx, s.Store, user.ID, s.Now()))
}
