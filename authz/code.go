package authz

import (
	"context"
	"errors"
	"net/url"

	"github.com/ory/fosite"

	"keymaker/internal/grant"
	"keymaker/internal/secret"
	"keymaker/scopes"
	"keymaker/storage"
)

var (
	errUnknownCode = fosite.ErrInvalidGrant.WithHint("The authorization code is unknown or has expired.")
	errUsedCode    = fosite.ErrInvalidGrant.WithHint("The authorization code has already been used.")
)

// GenerateAuthorizeCode makes a code.
func (*adapter) GenerateAuthorizeCode(context.Context, fosite.Requester) (code, signature string, err error) {
	code = secret.New()
	return code, code, nil
}

// CreateAuthorizeCodeSession stores the code that Approve prepared, with its PKCE challenge on the same row.
func (a *adapter) CreateAuthorizeCodeSession(ctx context.Context, code string, request fosite.Requester) error {
	current, form := exchangeOf(ctx), request.GetRequestForm()
	row := current.code
	row.CodeHash, row.ClientID = secret.Hash(code), request.GetClient().GetID()
	row.RedirectURI, row.Challenge, row.Nonce = form.Get("redirect_uri"), form.Get("code_challenge"), form.Get("nonce")
	row.ExpiresAt = storage.At(a.server.Now().Add(codeLifetime))
	return current.fail(a.server.Store.Transact(ctx, func(tx *storage.Store) error {
		if err := current.signedIn.Hold(ctx, tx); err != nil {
			return err
		}
		return tx.CreateCode(ctx, row)
	}))
}

// GetAuthorizeCodeSession returns a used code like any other. fosite would otherwise revoke its grant
// for a caller who has shown neither the right client nor the verifier.
func (a *adapter) GetAuthorizeCodeSession(ctx context.Context, code string, session fosite.Session) (fosite.Requester, error) {
	current := exchangeOf(ctx)
	if current.code == nil {
		row, err := a.server.Store.Code(ctx, secret.Hash(code), storage.At(a.server.Now()))
		if errors.Is(err, storage.ErrNotFound) {
			err = errUnknownCode
		}
		if err != nil {
			return nil, current.fail(err)
		}
		current.code = row
	}
	row := current.code
	return &fosite.Request{
		ID: row.AuthorizationID, Session: session, GrantedScope: fosite.Arguments(scopes.Split(row.Scope)),
		Client: &fosite.DefaultClient{ID: row.ClientID, GrantTypes: current.client.GrantTypes, Public: current.client.Public()},
		Form: url.Values{
			"redirect_uri": {row.RedirectURI}, "nonce": {row.Nonce},
			"code_challenge": {row.Challenge}, "code_challenge_method": {"S256"},
		},
	}, nil
}

// GetPKCERequestSession reads the challenge from the code's row, where no failed attempt can delete it.
func (a *adapter) GetPKCERequestSession(ctx context.Context, code string, session fosite.Session) (fosite.Requester, error) {
	return a.GetAuthorizeCodeSession(ctx, code, session)
}

// redeemCode runs once the client, the redirect address and the verifier have all been checked.
func (s *Server) redeemCode(ctx context.Context, current *exchange) (*grant.Tokens, error) {
	code := current.code
	// RFC 6749 section 4.1.2: whoever redeemed it first may have been a thief.
	if code.GrantID != "" {
		if err := s.Grants.End(ctx, code.UserID, code.GrantID); err != nil {
			return nil, err
		}
		return nil, errUsedCode
	}
	return s.issueToUser(ctx, current, grant.Request{
		UserID: code.UserID, BrowserSessionID: code.BrowserSessionID, Scope: scopes.Split(code.Scope),
		Redeem: func(ctx context.Context, tx *storage.Store, grantID string) error {
			// The loser of a race is no replay: it set out before there was a grant, and leaves the winner's alone.
			if err := tx.RedeemCode(ctx, code, grantID, storage.At(s.Now())); !errors.Is(err, storage.ErrConflict) {
				return err
			}
			return errUsedCode
		},
	})
}
