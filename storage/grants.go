package storage

import (
	"context"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// GrantKind says how a grant came to be.
type GrantKind string

// The kinds of grant.
const (
	OAuthGrant    GrantKind = "oauth"
	LegacyGrant   GrantKind = "legacy"
	PersonalGrant GrantKind = "personal"
)

// Grant is one signed-in device, or one client acting for itself. It stands for all of its tokens.
type Grant struct {
	ID         string
	HandleHash []byte
	Kind       GrantKind
	// UserID is empty when a client acts for itself.
	UserID string
	// OwnerID is the administrator who made a personal token for another user. If a client did, that is ClientID.
	OwnerID          string
	ClientID         string
	BrowserSessionID string
	DeviceID         string
	Name             string
	Scope            string
	// Caveats, one a line, are those added to a personal token. They are kept only to be shown.
	Caveats     string
	Refreshable bool
	Generation  int64
	// FirstUsedAt is when an access token of this generation was first used.
	FirstUsedAt Millis
	LastSeenAt  Millis
	IP          string
	UserAgent   string
	CreatedAt   Millis
	ExpiresAt   Millis
	EndedAt     Millis
}

// CreateGrant stores a grant. It ends the device's earlier grant, and keeps the device on the homeserver.
func (s *Store) CreateGrant(ctx context.Context, grant *Grant) error {
	return s.Transact(ctx, func(tx *Store) error {
		if grant.DeviceID != "" {
			earlier := tx.write(ctx).Model(&Grant{}).Scopes(ofDevice(grant.UserID, grant.DeviceID))
			if err := outcome(earlier.Update("ended_at", grant.CreatedAt)); err != nil {
				return err
			}
		}
		return outcome(tx.write(ctx).Create(grant))
	})
}

// Grant finds a grant by ID, live or ended.
func (s *Store) Grant(ctx context.Context, id string) (*Grant, error) {
	return one[Grant](s.read(ctx).Where("id = ?", id))
}

// LiveGrants lists a user's grants, newest first.
func (s *Store) LiveGrants(ctx context.Context, userID string) ([]Grant, error) {
	return all[Grant](s.read(ctx).Where("user_id = ? AND ended_at = 0", userID).Order("id DESC"))
}

// DeviceInUse reports whether a user has a live grant on a device.
func (s *Store) DeviceInUse(ctx context.Context, userID, deviceID string) (bool, error) {
	return exists(s.read(ctx).Model(&Grant{}).Scopes(ofDevice(userID, deviceID)))
}

// The last condition lets the partial index serve the query.
func ofDevice(userID, deviceID string) func(*gorm.DB) *gorm.DB {
	return func(query *gorm.DB) *gorm.DB {
		return query.Where("user_id = ? AND device_id = ? AND ended_at = 0 AND device_id <> ''", userID, deviceID)
	}
}

// EndGrant ends one grant, if it is live.
func (s *Store) EndGrant(ctx context.Context, id string, now Millis) error {
	_, err := s.endGrants(ctx, now, "id = ?", id)
	return err
}

// EndGrantsOfUser ends all of a user's grants, except the one named.
func (s *Store) EndGrantsOfUser(ctx context.Context, userID, keepID string, now Millis) error {
	_, err := s.endGrants(ctx, now, "user_id = ? AND id <> ?", userID, keepID)
	return err
}

// EndDevices signs out some of a user's devices. The homeserver is asked to remove even those that have no grant,
// such as a device from before delegation.
func (s *Store) EndDevices(ctx context.Context, userID string, deviceIDs []string, now Millis) error {
	return s.Transact(ctx, func(tx *Store) error {
		for _, deviceID := range deviceIDs {
			if err := outcome(tx.write(ctx).Model(&Grant{}).Scopes(ofDevice(userID, deviceID)).Update("ended_at", now)); err != nil {
				return err
			}
			if err := tx.Enqueue(ctx, Task{UserID: userID, Kind: RemoveDevice, DeviceID: deviceID}, now); err != nil {
				return err
			}
		}
		return nil
	})
}

// endGrants queues the removal of each device in the same transaction.
func (s *Store) endGrants(ctx context.Context, now Millis, condition string, args ...any) (int, error) {
	var ended []Grant
	err := s.Transact(ctx, func(tx *Store) error {
		returning := clause.Returning{Columns: []clause.Column{{Name: "user_id"}, {Name: "device_id"}}}
		update := tx.write(ctx).Model(&ended).Clauses(returning).Where("ended_at = 0").Where(condition, args...)
		if err := outcome(update.Update("ended_at", now)); err != nil {
			return err
		}
		for _, grant := range slices.DeleteFunc(slices.Clone(ended), func(g Grant) bool { return g.DeviceID == "" }) {
			if err := tx.Enqueue(ctx, Task{UserID: grant.UserID, Kind: RemoveDevice, DeviceID: grant.DeviceID}, now); err != nil {
				return err
			}
		}
		return nil
	})
	return len(ended), err
}

// ReplaceHandle gives a live grant a new handle and expiry, which voids all its tokens.
func (s *Store) ReplaceHandle(ctx context.Context, id string, handleHash []byte, expires Millis) error {
	return changed(s.write(ctx).Model(&Grant{}).Where("id = ? AND ended_at = 0", id).
		Updates(map[string]any{"handle_hash": handleHash, "expires_at": expires}), ErrNotFound)
}
