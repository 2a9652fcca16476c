package authz

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/ory/fosite"
	"github.com/ory/fosite/handler/openid"
	"github.com/ory/fosite/token/jwt"

	"keymaker/internal/clients"
)

// GetOpenIDConnectSession gives fosite the claims of the ID token. They come from the code's row,
// so that the raw code is never stored.
func (a *adapter) GetOpenIDConnectSession(ctx context.Context, code string, _ fosite.Requester) (fosite.Requester, error) {
	current := exchangeOf(ctx)
	if current.claims == nil {
		return nil, openid.ErrNoSessionFound
	}
	return a.GetAuthorizeCodeSession(ctx, code, a.server.idTokenSession(current.client, current.claims, current.code.AuthenticatedAt.Time()))
}

func (s *Server) idTokenSession(client *clients.Client, user *profile, authenticated time.Time) *session {
	extra := map[string]any{}
	for name, value := range map[string]string{"preferred_username": user.Username, "name": user.Name, "email": user.Email} {
		if value != "" {
			extra[name] = value
		}
	}
	if user.EmailVerified {
		extra["email_verified"] = true
	}
	return &session{openid.DefaultSession{
		Claims:  &jwt.IDTokenClaims{Subject: user.Subject, AuthTime: earlier(authenticated, time.Now()), Extra: extra},
		Headers: &jwt.Headers{Extra: map[string]any{algorithmHeader: client.IDTokenAlgorithm}},
	}}
}

// earlier keeps auth_time out of the future, which fosite refuses, when another replica's clock is ahead.
func earlier(a, b time.Time) time.Time { return slices.MinFunc([]time.Time{a, b}, time.Time.Compare) }

// idTokenHint is what an ID token of ours says, expired or not.
type idTokenHint struct{ userID, clientID string }

func (s *Server) readHint(ctx context.Context, token string) (idTokenHint, error) {
	decoded, err := s.signer.Decode(ctx, token)
	if err == nil && !decoded.Claims.VerifyIssuer(s.Site.Issuer, true) {
		err = errors.New("another issuer")
	}
	if err != nil {
		return idTokenHint{}, fosite.ErrInvalidRequest.WithHint("id_token_hint is not an ID token of this server.")
	}
	var hint idTokenHint
	hint.userID, _ = decoded.Claims["sub"].(string)
	if audience, _ := decoded.Claims["aud"].([]any); len(audience) == 1 {
		hint.clientID, _ = audience[0].(string)
	}
	return hint, nil
}
