// Package grant issues, checks, refreshes and revokes tokens, for OAuth, legacy and personal sign-ins alike.
//
// A grant is one row. Its tokens are macaroons that name the row and a generation, and are stored nowhere.
package grant

import (
	"errors"
	"fmt"
	"time"

	"keymaker/internal/account"
	"keymaker/internal/homeserver"
	"keymaker/internal/keys"
	"keymaker/internal/macaroon"
	"keymaker/scopes"
	"keymaker/storage"
)

// The refusals of a token. Beside these, a locked user's tokens earn account.ErrLocked. Any other error is a fault.
var (
	ErrInvalid  = macaroon.ErrInvalid
	ErrExpired  = macaroon.ErrExpired
	ErrNarrowed = errors.New("a token with added caveats cannot do this")
	ErrLimited  = fmt.Errorf("%w here: it has limits, which only the gateway enforces", ErrInvalid)
	ErrNotAdmin = errors.New("only an administrator may have an admin scope")
)

// IsRefusal reports whether an error says that a token is unusable, rather than that we could not tell.
func IsRefusal(err error) bool {
	return errors.Is(err, ErrInvalid) || errors.Is(err, ErrExpired) || errors.Is(err, account.ErrLocked)
}

// Lifetimes are the operator's settings.
type Lifetimes struct {
	Access time.Duration
	// RefreshGrace is how long a refresh may still be retried after its access token was first used.
	RefreshGrace time.Duration
	// IdleLimit ends a refreshable grant that goes unused for this long. Zero sets none.
	IdleLimit time.Duration
}

// Service owns grants.
type Service struct {
	// SignedIn, if set, hears the kind of each new grant of a user.
	SignedIn func(kind string)

	Store      *storage.Store
	Keys       *keys.Ring
	Homeserver *homeserver.Sync
	ServerName account.ServerName
	Lifetimes  Lifetimes
	Now        func() time.Time

	sightings sightings
}

// Tokens is what a client gets.
type Tokens struct {
	GrantID string
	Access  string
	// Refresh is empty unless the grant is refreshable.
	Refresh string
	// Expires is zero for an access token that lives as long as its grant.
	Expires  time.Time
	Scope    scopes.Set
	DeviceID string
}

// mint makes the tokens of one generation. The refresh token is the same every time.
func (s *Service) mint(grant *storage.LiveGrant, handle string, generation int64, added []string) (*Tokens, error) {
	keyID, key := s.Keys.TokenKey()
	id := macaroon.Identifier{KeyID: keyID, Handle: handle, Generation: generation}
	tokens := &Tokens{GrantID: grant.ID, Expires: grant.ExpiresAt.Time(), Scope: scopeOf(grant), DeviceID: grant.DeviceID}
	var err error
	if grant.Refreshable {
		tokens.Expires = s.Now().Add(s.Lifetimes.Access)
		tokens.Refresh, err = macaroon.Mint(key, id, macaroon.Conditions{Type: macaroon.Refresh, UserID: s.userIDOf(grant)})
		if err != nil {
			return nil, err
		}
	}
	access := macaroon.Conditions{Type: macaroon.Access, UserID: s.userIDOf(grant), Expires: tokens.Expires}
	if tokens.Access, err = macaroon.Mint(key, id, access, added...); err != nil {
		return nil, err
	}
	return tokens, nil
}

func (s *Service) userIDOf(grant *storage.LiveGrant) string {
	if grant.UserID == "" {
		return ""
	}
	return s.ServerName.UserID(grant.Localpart)
}

// scopeOf is what a grant allows now: admin scopes count only while the user is an administrator.
func scopeOf(grant *storage.LiveGrant) scopes.Set {
	scope := scopes.Split(grant.Scope)
	if grant.UserID != "" && !grant.Admin {
		return scope.WithoutAdmin()
	}
	return scope
}
