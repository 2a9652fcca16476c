package authz

import (
	"context"
	"errors"
	"net/http"

	"github.com/ory/fosite"

	"keymaker/internal/clients"
	"keymaker/internal/secret"
)

// fositeClient is one of our clients as fosite sees it.
type fositeClient struct{ fosite.DefaultClient }

var _ fosite.ResponseModeClient = (*fositeClient)(nil)

var responseModes = []fosite.ResponseModeType{fosite.ResponseModeQuery, fosite.ResponseModeFragment, fosite.ResponseModeFormPost}

func (*fositeClient) GetResponseModes() []fosite.ResponseModeType { return responseModes }

// GetClient finds a client. fosite's own matching of redirect addresses is too loose on 127.0.0.1 and too strict
// on localhost, so it is shown only the address asked for, and only if our rules allow that.
func (a *adapter) GetClient(ctx context.Context, id string) (fosite.Client, error) {
	current := exchangeOf(ctx)
	client, err := a.server.findClient(ctx, current, id)
	if err != nil {
		return nil, current.fail(err)
	}
	current.client = client
	redirects := client.RedirectURIs
	if current.redirectURI != "" {
		redirects = nil
		if client.MayRedirectTo(current.redirectURI) {
			redirects = []string{current.redirectURI}
		}
	}
	return &fositeClient{fosite.DefaultClient{
		ID: client.ID, Secret: client.SecretHash, Public: client.Public(),
		RedirectURIs: redirects, GrantTypes: client.GrantTypes, ResponseTypes: []string{"code"},
	}}, nil
}

func (s *Server) findClient(ctx context.Context, current *exchange, id string) (*clients.Client, error) {
	if current.refreshing {
		return s.Clients.FindToRefresh(ctx, id)
	}
	return s.Clients.Find(ctx, id)
}

// checkAuthMethod holds a confidential client to the one method that its operator chose, if they chose.
func checkAuthMethod(client *clients.Client, r *http.Request) error {
	_, _, basic := r.BasicAuth()
	post := r.PostForm.Get("client_secret") != ""
	switch {
	case client.Public():
		return nil
	case basic && post:
		return fosite.ErrInvalidRequest.WithHint("Send the client secret in one way only.")
	case basic && client.AuthMethod == clients.AuthPost, post && client.AuthMethod == clients.AuthBasic:
		return fosite.ErrInvalidClient.WithHintf("This client must authenticate with %s.", client.AuthMethod)
	}
	return nil
}

// secretHasher hashes client secrets quickly. They are long and random, so bcrypt would add only cost.
type secretHasher struct{}

var _ fosite.Hasher = secretHasher{}

func (secretHasher) Hash(_ context.Context, data []byte) ([]byte, error) {
	return secret.Hash(string(data)), nil
}

func (secretHasher) Compare(_ context.Context, hash, data []byte) error {
	if !secret.Matches(string(data), hash) {
		return errors.New("the client secret is wrong")
	}
	return nil
}
