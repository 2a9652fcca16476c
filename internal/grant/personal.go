package grant

import (
	"context"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"keymaker/internal/account"
	"keymaker/internal/event"
	"keymaker/internal/macaroon"
	"keymaker/internal/secret"
	"keymaker/scopes"
	"keymaker/storage"
)

const maxTokenName = 100

// ErrTokenName refuses the name of a personal token.
var ErrTokenName = fmt.Errorf("a token needs a name of 1 to %d characters", maxTokenName)

// Personal is a token for a bot or a script. It has a device of its own, and is never refreshed.
type Personal struct {
	UserID, Name string
	// OwnerID or ClientID names the administrator or the client that asks, if the user does not.
	OwnerID, ClientID string
	// Expires is zero for a token that lives until it is revoked.
	Expires time.Time
	Limits  macaroon.Limits
	// Scope defaults to the Matrix API.
	Scope scopes.Set
}

// IssuePersonal makes a personal token. The full token behind a limited one never leaves this function.
func (s *Service) IssuePersonal(ctx context.Context, wanted Personal, proof account.Proof) (*Tokens, error) {
	name := strings.Join(strings.Fields(wanted.Name), " ")
	if name == "" || utf8.RuneCountInString(name) > maxTokenName {
		return nil, ErrTokenName
	}
	caveats, err := wanted.Limits.Caveats()
	if err != nil {
		return nil, err
	}
	if wanted.Scope == nil {
		wanted.Scope = scopes.Set{scopes.API}
	}
	return s.Issue(ctx, Request{
		Kind: storage.PersonalGrant, UserID: wanted.UserID, Scope: wanted.Scope, Name: name, Expires: wanted.Expires, Caveats: caveats,
		OwnerID: wanted.OwnerID, ClientID: wanted.ClientID,
		Redeem: func(ctx context.Context, tx *storage.Store, _ string) error { return proof(ctx, tx) },
	})
}

// Regenerate replaces a personal token, and keeps its device and its limits.
func (s *Service) Regenerate(ctx context.Context, row *storage.Grant, expires time.Time) (*Tokens, error) {
	handle := secret.New()
	var live *storage.LiveGrant
	err := s.Store.Transact(ctx, func(tx *storage.Store) (err error) {
		if err := tx.ReplaceHandle(ctx, row.ID, secret.Hash(handle), storage.At(expires)); err != nil {
			return err
		}
		if live, err = tx.LiveGrant(ctx, secret.Hash(handle)); err != nil {
			return err
		}
		return event.Event{Kind: event.TokenCreated, Detail: row.Name}.Record(ctx, tx, row.UserID, s.Now())
	})
	if err != nil {
		return nil, err
	}
	return s.mint(live, handle, live.Generation, strings.FieldsFunc(row.Caveats, func(r rune) bool { return r == '\n' }))
}
