package authz

import (
	"context"
	"time"

	"github.com/ory/fosite"
	"github.com/ory/fosite/handler/oauth2"
	"github.com/ory/fosite/handler/openid"
	"github.com/ory/fosite/handler/pkce"

	"keymaker/internal/browser"
	"keymaker/internal/clients"
	"keymaker/internal/grant"
	"keymaker/storage"
)

// adapter is fosite's store and token strategy.
//
// fosite makes tokens first and stores them one by one; we store one row, and derive the tokens from it.
// So all of the change happens in GenerateAccessToken, which fosite calls once every check has passed.
type adapter struct {
	server *Server
	storesNothing
}

var (
	_ fosite.Storage                     = (*adapter)(nil)
	_ oauth2.CoreStrategy                = (*adapter)(nil)
	_ oauth2.CoreStorage                 = (*adapter)(nil)
	_ oauth2.TokenRevocationStorage      = (*adapter)(nil)
	_ pkce.PKCERequestStorage            = (*adapter)(nil)
	_ openid.OpenIDConnectRequestStorage = (*adapter)(nil)
)

// exchange is what one request has learnt, across fosite's calls to the adapter.
type exchange struct {
	// redirectURI is the address that an authorization request asks for.
	redirectURI string
	client      *clients.Client
	signedIn    *browser.Session
	code        *storage.Code
	// claims is for the ID token. It is read before the code is used up, so that nothing can fail after.
	claims     *profile
	refreshing bool
	refresh    *grant.Held
	tokens     *grant.Tokens
	// err overrides fosite's own error, which would turn a database fault into a 400 or 401, and so a sign-out.
	err error
}

type exchangeKey struct{}

func newExchange(ctx context.Context) (context.Context, *exchange) {
	current := &exchange{}
	return context.WithValue(ctx, exchangeKey{}, current), current
}

func exchangeOf(ctx context.Context) *exchange {
	current, _ := ctx.Value(exchangeKey{}).(*exchange)
	return current
}

func (e *exchange) fail(err error) error {
	if err != nil {
		e.err = err
	}
	return err
}

// outcome is the true result of a call to fosite.
func (e *exchange) outcome(fositeErr error) error {
	if e.err != nil {
		return e.err
	}
	return fositeErr
}

// storesNothing is the part of fosite's interfaces that our design leaves nothing to do for.
// Tokens and codes are validated when they are looked up, and stand for their own signatures.
type storesNothing struct{}

func (storesNothing) AccessTokenSignature(_ context.Context, token string) string  { return token }
func (storesNothing) RefreshTokenSignature(_ context.Context, token string) string { return token }
func (storesNothing) AuthorizeCodeSignature(_ context.Context, code string) string { return code }

func (storesNothing) ValidateRefreshToken(context.Context, fosite.Requester, string) error {
	return nil
}
func (storesNothing) ValidateAuthorizeCode(context.Context, fosite.Requester, string) error {
	return nil
}
func (storesNothing) InvalidateAuthorizeCodeSession(context.Context, string) error { return nil }
func (storesNothing) RotateRefreshToken(context.Context, string, string) error     { return nil }
func (storesNothing) DeletePKCERequestSession(context.Context, string) error       { return nil }
func (storesNothing) DeleteOpenIDConnectSession(context.Context, string) error     { return nil }

func (storesNothing) CreateAccessTokenSession(context.Context, string, fosite.Requester) error {
	return nil
}

func (storesNothing) CreateRefreshTokenSession(context.Context, string, string, fosite.Requester) error {
	return nil
}

func (storesNothing) CreatePKCERequestSession(context.Context, string, fosite.Requester) error {
	return nil
}

// The rest belongs to handlers and paths that we never run. Should one run after all, it fails closed.
var errNotComposed = fosite.ErrServerError.WithHint("This part of OAuth is not offered.")

func (storesNothing) DeleteAccessTokenSession(context.Context, string) error  { return errNotComposed }
func (storesNothing) DeleteRefreshTokenSession(context.Context, string) error { return errNotComposed }
func (storesNothing) RevokeAccessToken(context.Context, string) error         { return errNotComposed }
func (storesNothing) RevokeRefreshToken(context.Context, string) error        { return errNotComposed }
func (storesNothing) ClientAssertionJWTValid(context.Context, string) error   { return errNotComposed }
func (storesNothing) SetClientAssertionJWT(context.Context, string, time.Time) error {
	return errNotComposed
}

func (storesNothing) ValidateAccessToken(context.Context, fosite.Requester, string) error {
	return errNotComposed
}

func (storesNothing) GetAccessTokenSession(context.Context, string, fosite.Session) (fosite.Requester, error) {
	return nil, errNotComposed
}

func (storesNothing) CreateOpenIDConnectSession(context.Context, string, fosite.Requester) error {
	return errNotComposed
}
