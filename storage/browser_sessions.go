package storage

import "context"

// BrowserSession is a user's sign-in to our own pages.
type BrowserSession struct {
	ID         string
	SecretHash []byte
	UserID     string
	IP         string
	UserAgent  string
	// CreatedAt is also when the user last proved who they are: signing in again makes a new session.
	CreatedAt Millis
	ExpiresAt Millis
}

// CreateBrowserSession stores a session.
func (s *Store) CreateBrowserSession(ctx context.Context, session *BrowserSession) error {
	return outcome(s.write(ctx).Create(session))
}

// TrimBrowserSessions ends all but a user's newest sessions.
func (s *Store) TrimBrowserSessions(ctx context.Context, userID string, keep int) error {
	const newestToEnd = "(SELECT id FROM browser_sessions WHERE user_id = ? ORDER BY id DESC LIMIT 1 OFFSET ?)"
	return outcome(s.write(ctx).Where("user_id = ? AND id <= "+newestToEnd, userID, userID, keep).Delete(&BrowserSession{}))
}

// BrowserSession finds a live session by the hash of its cookie.
func (s *Store) BrowserSession(ctx context.Context, secretHash []byte, now Millis) (*BrowserSession, error) {
	return one[BrowserSession](s.read(ctx).Where("secret_hash = ? AND expires_at > ?", secretHash, now))
}

// HasBrowserSession reports whether a session still stands.
func (s *Store) HasBrowserSession(ctx context.Context, id string) (bool, error) {
	return exists(s.read(ctx).Model(&BrowserSession{}).Where("id = ?", id))
}

// DeleteBrowserSession ends the session with this cookie, if there is one.
func (s *Store) DeleteBrowserSession(ctx context.Context, secretHash []byte) error {
	return outcome(s.write(ctx).Where("secret_hash = ?", secretHash).Delete(&BrowserSession{}))
}

// BrowserSessions lists a user's live sessions, newest first.
func (s *Store) BrowserSessions(ctx context.Context, userID string, now Millis) ([]BrowserSession, error) {
	return all[BrowserSession](s.read(ctx).Where("user_id = ? AND expires_at > ?", userID, now).Order("id DESC"))
}

// EndBrowserSession ends one of a user's sessions, if it stands.
func (s *Store) EndBrowserSession(ctx context.Context, userID, id string) error {
	return outcome(s.write(ctx).Where("user_id = ? AND id = ?", userID, id).Delete(&BrowserSession{}))
}
