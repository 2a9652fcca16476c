package grant

import (
	"context"
	"errors"
	"fmt"

	"keymaker/internal/account"
	"keymaker/internal/macaroon"
	"keymaker/internal/secret"
	"keymaker/scopes"
	"keymaker/storage"
)

var errEnded = fmt.Errorf("%w: its sign-in has ended", ErrInvalid)

// Held is a genuine token, with its live grant.
type Held struct {
	Token *macaroon.Token
	Grant *storage.LiveGrant
	raw   string
}

// Scope is what the token allows now.
func (h *Held) Scope() scopes.Set {
	scope := scopeOf(h.Grant)
	if h.Token.Type == macaroon.StandIn {
		scope = scope.WithoutAdmin()
	}
	if h.Token.ReadOnly {
		scope = scope.WithoutDevice()
	}
	return scope
}

// DeviceID is the device that the token acts as. One that only reads has none:
// its /sync would consume the device's to-device messages, which carry room keys.
func (h *Held) DeviceID() string {
	if h.Token.ReadOnly {
		return ""
	}
	return h.Grant.DeviceID
}

// Check returns what an access token stands for. It costs an HMAC chain and one query, and writes nothing.
// It refuses a token with limits, which must never work as a full one.
func (s *Service) Check(ctx context.Context, raw string) (*Held, error) {
	held, err := s.CheckLimited(ctx, raw)
	if err == nil && held.Token.Limited() {
		return nil, ErrLimited
	}
	return held, err
}

// CheckLimited is Check for a caller that enforces the token's limits.
func (s *Service) CheckLimited(ctx context.Context, raw string) (*Held, error) {
	held, err := s.usable(ctx, raw, macaroon.Access)
	if err != nil {
		return nil, err
	}
	s.sightings.note(held, s.Now(), s.Lifetimes.IdleLimit)
	return held, nil
}

// usable finds a token that is of the right type, within its time, and of a user who may sign in.
func (s *Service) usable(ctx context.Context, raw string, want macaroon.Type) (*Held, error) {
	held, err := s.find(ctx, raw)
	if err != nil {
		return nil, err
	}
	if held.Token.Type != want {
		return nil, fmt.Errorf("%w: its type is %s, not %s", ErrInvalid, held.Token.Type, want)
	}
	// A lock comes before expiry, or the client would try to refresh rather than tell its user.
	if err := account.MaySignIn(held.Grant.Standing); err != nil {
		return nil, err
	}
	if err := held.Token.ValidAt(s.Now()); err != nil {
		return nil, err
	}
	return held, nil
}

// find proves a token genuine and its grant live. It looks at neither the token's time nor the user's lock.
func (s *Service) find(ctx context.Context, raw string) (*Held, error) {
	if !macaroon.HasPrefix(raw) {
		return s.findImported(ctx, raw)
	}
	token, err := macaroon.Verify(raw, s.Keys.TokenKeyByID)
	if err != nil {
		return nil, err
	}
	grant, err := s.liveGrant(ctx, token.Handle)
	if err != nil {
		return nil, err
	}
	if token.UserID != s.userIDOf(grant) {
		return nil, fmt.Errorf("%w: it is for another user", ErrInvalid)
	}
	return &Held{Token: token, Grant: grant, raw: raw}, nil
}

func (s *Service) liveGrant(ctx context.Context, handle string) (*storage.LiveGrant, error) {
	grant, err := s.Store.LiveGrant(ctx, secret.Hash(handle))
	if errors.Is(err, storage.ErrNotFound) {
		return nil, errEnded
	}
	if err != nil {
		return nil, err
	}
	now := s.Now()
	expired := grant.ExpiresAt != 0 && storage.At(now) >= grant.ExpiresAt
	idle := grant.Refreshable && s.Lifetimes.IdleLimit > 0 && now.Sub(grant.LastSeenAt.Time()) > s.Lifetimes.IdleLimit
	if expired || idle || grant.DeactivatedAt != 0 {
		return nil, errEnded
	}
	return grant, nil
}
