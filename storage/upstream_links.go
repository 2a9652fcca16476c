package storage

import "context"

// UpstreamLink says that an identity at another provider is one of our users.
type UpstreamLink struct {
	ID         string
	ProviderID string
	Subject    string
	UserID     string
	// Label is what the user would know the identity by.
	Label     string
	CreatedAt Millis
}

// CreateUpstreamLink stores a link. It fails with ErrConflict if the identity has one.
func (s *Store) CreateUpstreamLink(ctx context.Context, link *UpstreamLink) error {
	return outcome(s.write(ctx).Create(link))
}

// UserByUpstream finds the user whom an identity is linked to.
func (s *Store) UserByUpstream(ctx context.Context, providerID, subject string) (*User, error) {
	return one[User](s.read(ctx).Where("id = (SELECT user_id FROM upstream_links WHERE provider_id = ? AND subject = ?)", providerID, subject))
}

// UpstreamLinks lists a user's links, oldest first.
func (s *Store) UpstreamLinks(ctx context.Context, userID string) ([]UpstreamLink, error) {
	return all[UpstreamLink](s.read(ctx).Where("user_id = ?", userID).Order("id"))
}

// DeleteUpstreamLink deletes one of a user's links.
func (s *Store) DeleteUpstreamLink(ctx context.Context, userID, id string) error {
	return changed(s.write(ctx).Where("user_id = ? AND id = ?", userID, id).Delete(&UpstreamLink{}), ErrNotFound)
}
