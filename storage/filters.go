package storage

import "strings"

// UserFilter picks users.
type UserFilter struct {
	// Search is part of a localpart. With Addresses it may also be part of an address.
	Search                     string
	Addresses                  bool
	Admin, Locked, Deactivated *bool
	// HasOAuth and HasLegacy are about live grants, and Clients about those of some clients.
	HasOAuth, HasLegacy *bool
	Clients             []string
}

func (f UserFilter) restrict(q *conditions, _ *User) {
	const live = "EXISTS (SELECT 1 FROM grants WHERE user_id = users.id AND ended_at = 0 AND "
	if pattern := containing(strings.ToLower(f.Search)); f.Addresses && pattern != "" {
		q.DB = q.Where("lower(localpart) LIKE ? ESCAPE '!' OR id IN (SELECT user_id FROM addresses WHERE address LIKE ? ESCAPE '!')", pattern, pattern)
	} else {
		q.contains("localpart", f.Search)
	}
	q.whether(f.Admin, "admin")
	q.whether(f.Locked, "locked_at > 0")
	q.whether(f.Deactivated, "deactivated_at > 0")
	q.whether(f.HasOAuth, live+"kind = ?)", OAuthGrant)
	q.whether(f.HasLegacy, live+"kind = ?)", LegacyGrant)
	if len(f.Clients) > 0 {
		q.DB = q.Where(live+"client_id IN ?)", f.Clients)
	}
}

// GrantFilter picks grants.
type GrantFilter struct {
	Kind                              GrantKind
	UserID, OwnerID, BrowserSessionID string
	Clients, Scopes                   []string
	Live, Registered, Expiring        *bool
	Created, Seen, Expires            Span
}

func (f GrantFilter) restrict(q *conditions, _ *Grant) {
	where(q, "kind = ?", f.Kind)
	where(q, "user_id = ?", f.UserID)
	where(q, "client_id = '' AND COALESCE(NULLIF(owner_id, ''), user_id) = ?", f.OwnerID)
	where(q, "browser_session_id = ?", f.BrowserSessionID)
	if len(f.Clients) > 0 {
		q.DB = q.Where("client_id IN ?", f.Clients)
	}
	for _, scope := range f.Scopes {
		// LIKE ignores case on SQLite, and scopes do not.
		q.DB = q.Where("replace(' ' || scope || ' ', ?, '') <> ' ' || scope || ' '", " "+scope+" ")
	}
	q.whether(f.Live, "ended_at = 0")
	q.whether(f.Registered, "EXISTS (SELECT 1 FROM clients WHERE id = grants.client_id)")
	q.whether(f.Expiring, "expires_at > 0")
	q.within("created_at", f.Created)
	q.within("last_seen_at", f.Seen)
	q.within("expires_at", f.Expires)
}

// BrowserSessionFilter picks browser sessions.
type BrowserSessionFilter struct {
	UserID        string
	Live          *bool
	Now           Millis
	Created, Seen Span
}

func (f BrowserSessionFilter) restrict(q *conditions, _ *BrowserSession) {
	where(q, "user_id = ?", f.UserID)
	q.whether(f.Live, "expires_at > ?", f.Now)
	q.within("created_at", f.Created)
	q.within("created_at", f.Seen)
}

// AddressFilter picks addresses.
type AddressFilter struct {
	Medium          Medium
	UserID, Address string
}

func (f AddressFilter) restrict(q *conditions, _ *Address) {
	where(q, "medium = ?", f.Medium)
	where(q, "user_id = ?", f.UserID)
	where(q, "address = ?", f.Address)
}

// InvitationFilter picks invitations.
type InvitationFilter struct {
	Used, Revoked, Expired, Usable *bool
	Now                            Millis
}

func (f InvitationFilter) restrict(q *conditions, _ *Invitation) {
	q.whether(f.Used, "uses > 0")
	q.whether(f.Revoked, "revoked_at > 0")
	q.whether(f.Expired, "expires_at > 0 AND expires_at <= ?", f.Now)
	q.whether(f.Usable, usableInvitation, f.Now)
}

// UpstreamLinkFilter picks links. Label is part of one.
type UpstreamLinkFilter struct{ UserID, ProviderID, Subject, Label string }

func (f UpstreamLinkFilter) restrict(q *conditions, _ *UpstreamLink) {
	where(q, "user_id = ?", f.UserID)
	where(q, "provider_id = ?", f.ProviderID)
	where(q, "subject = ?", f.Subject)
	q.contains("label", f.Label)
}

// ClientFilter picks registered clients. Name and URI are parts of theirs.
type ClientFilter struct {
	Name, URI, GrantType string
	HasGrants            *bool
}

func (f ClientFilter) restrict(q *conditions, _ *Client) {
	metadata := "metadata"
	if q.postgres {
		metadata = "metadata::json"
	}
	q.contains(metadata+"->>'client_name'", f.Name)
	q.contains(metadata+"->>'client_uri'", f.URI)
	if f.GrantType != "" {
		q.contains(metadata+"->>'grant_types'", `"`+f.GrantType+`"`)
	}
	q.whether(f.HasGrants, "EXISTS (SELECT 1 FROM grants WHERE client_id = clients.id AND ended_at = 0)")
}
