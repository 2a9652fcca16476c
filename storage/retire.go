package storage

import "context"

// RetireKeys retires the keys with these IDs.
func (s *Store) RetireKeys(ctx context.Context, ids []int64, now Millis) error {
	return outcome(s.write(ctx).Model(&Key{}).Where("id IN ? AND retired_at = 0", ids).Update("retired_at", now))
}

// Holder is a live grant, with the name of its user if it has one.
type Holder struct {
	Localpart, ClientID, DeviceID, Name string
	Kind                                GrantKind
	LastSeenAt                          Millis
}

// HoldersOfOldTokens lists the live grants that were made before one time, and that either never refresh or were
// last seen before another. Those that still live on imported tokens are left out, since no key signed these.
func (s *Store) HoldersOfOldTokens(ctx context.Context, madeBefore, seenBefore, now Millis) ([]Holder, error) {
	return all[Holder](s.read(ctx).Table("grants g").Joins("LEFT JOIN users u ON u.id = g.user_id").
		Select("COALESCE(u.localpart, '') AS localpart, g.client_id, g.device_id, g.name, g.kind, g.last_seen_at").
		Where("g.ended_at = 0 AND (g.expires_at = 0 OR g.expires_at > ?)", now).
		Where("g.created_at < ? AND (NOT g.refreshable OR g.last_seen_at < ?)", madeBefore, seenBefore).
		Where("NOT EXISTS (SELECT 1 FROM imported_tokens i WHERE i.grant_id = g.id AND i.generation = g.generation)").
		Order("localpart, g.id"))
}
