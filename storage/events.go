package storage

import "context"

// Event is something that happened to an account, or that an administrator did.
type Event struct {
	ID string
	// UserID is empty for an administrative act that is about no user.
	UserID string
	Kind   string
	Detail string
	// Actor is the administrator or the tool that did it, and is empty if the user did.
	Actor     string
	IP        string
	UserAgent string
	CreatedAt Millis
}

// CreateEvent stores an event.
func (s *Store) CreateEvent(ctx context.Context, event *Event) error {
	return outcome(s.write(ctx).Create(event))
}

// Events lists a user's latest events, newest first.
func (s *Store) Events(ctx context.Context, userID string, limit int) ([]Event, error) {
	return all[Event](s.read(ctx).Where("user_id = ?", userID).Order("id DESC").Limit(limit))
}

// AuditLog lists administrative acts, newest first, from just before the one with an ID, if one is given.
func (s *Store) AuditLog(ctx context.Context, beforeID string, limit int) ([]Event, error) {
	query := s.read(ctx).Where("actor <> ''")
	if beforeID != "" {
		query = query.Where("id < ?", beforeID)
	}
	return all[Event](query.Order("id DESC").Limit(limit))
}
