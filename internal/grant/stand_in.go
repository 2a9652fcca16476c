package grant

import (
	"context"
	"time"

	"keymaker/internal/macaroon"
)

const (
	// A stand-in is the same for this long, since Synapse caches and stores every token that it sees.
	standInPeriod = 5 * time.Minute
	// It lasts a little beyond its period, for a request under way and for replicas whose clocks differ.
	standInMargin = time.Minute
)

// StandIn returns the token that the homeserver gets in place of one with limits. Only Introspect accepts it.
func (s *Service) StandIn(held *Held) (string, error) {
	expires := s.Now().Truncate(standInPeriod).Add(standInPeriod + standInMargin)
	for _, bound := range [...]time.Time{held.Token.Expires, held.Grant.ExpiresAt.Time()} {
		if !bound.IsZero() && bound.Before(expires) {
			expires = bound
		}
	}
	caveats, err := macaroon.Limits{ReadOnly: held.Token.ReadOnly}.Caveats()
	if err != nil {
		return "", err
	}
	keyID, key := s.Keys.TokenKey()
	return macaroon.Mint(key, macaroon.Identifier{KeyID: keyID, Handle: held.Token.Handle},
		macaroon.Conditions{Type: macaroon.StandIn, UserID: s.userIDOf(held.Grant), Expires: expires}, caveats...)
}

// Introspect is Check for the homeserver, which may also ask about a stand-in.
func (s *Service) Introspect(ctx context.Context, raw string) (*Held, error) {
	if macaroon.StandIn.Begins(raw) {
		return s.usable(ctx, raw, macaroon.StandIn)
	}
	return s.Check(ctx, raw)
}
