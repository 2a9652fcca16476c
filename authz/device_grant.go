package authz

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/ory/fosite"
	"github.com/ory/fosite/handler/openid"

	"keymaker/internal/clients"
	"keymaker/internal/grant"
	"keymaker/internal/secret"
	"keymaker/scopes"
	"keymaker/storage"
)

var (
	errUnknownDeviceCode = fosite.ErrInvalidGrant.WithHint("The device code is unknown, is another client's, or has been used.")
	errPending           = refuse(http.StatusBadRequest, "authorization_pending", "The user has not decided yet.")
	errSlowDown          = refuse(http.StatusBadRequest, "slow_down", "Wait five seconds longer between polls.")
	errDeviceExpired     = refuse(http.StatusBadRequest, "expired_token", "The device code has expired.")
	errDeviceDenied      = refuse(http.StatusBadRequest, "access_denied", "The user did not allow access.")
)

// deviceGrant is the token endpoint's side of RFC 8628, which fosite lacks.
type deviceGrant struct {
	server   *Server
	idTokens *openid.IDTokenHandleHelper
}

var _ fosite.TokenEndpointHandler = deviceGrant{}

func (deviceGrant) CanSkipClientAuth(context.Context, fosite.AccessRequester) bool { return false }

func (deviceGrant) CanHandleTokenEndpointRequest(_ context.Context, request fosite.AccessRequester) bool {
	return request.GetGrantTypes().ExactOne(clients.DeviceGrant)
}

func (deviceGrant) HandleTokenEndpointRequest(ctx context.Context, _ fosite.AccessRequester) error {
	if !slices.Contains(exchangeOf(ctx).client.GrantTypes, clients.DeviceGrant) {
		return errNoDeviceGrant
	}
	return nil
}

func (g deviceGrant) PopulateTokenEndpointResponse(ctx context.Context, request fosite.AccessRequester, response fosite.AccessResponder) error {
	if !g.CanHandleTokenEndpointRequest(ctx, request) {
		return fosite.ErrUnknownRequest
	}
	s, current := g.server, exchangeOf(ctx)
	code, err := s.approvedDeviceCode(ctx, current.client, request.GetRequestForm().Get("device_code"))
	if err != nil {
		return current.fail(err)
	}
	current.tokens, err = s.issueToUser(ctx, current, grant.Request{
		UserID: code.UserID, Scope: scopes.Split(code.Scope),
		Redeem: func(ctx context.Context, tx *storage.Store, _ string) error {
			if err := tx.RedeemDeviceCode(ctx, code.ID); !errors.Is(err, storage.ErrConflict) {
				return err
			}
			return errUnknownDeviceCode
		},
	})
	if err != nil {
		return current.fail(err)
	}
	response.SetAccessToken(current.tokens.Access)
	response.SetTokenType("Bearer")
	if current.claims == nil {
		return nil
	}
	signedIn := &fosite.Request{Client: request.GetClient(), Session: s.idTokenSession(current.client, current.claims, code.AuthenticatedAt.Time())}
	return g.idTokens.IssueExplicitIDToken(ctx, idTokenLifetime, signedIn, response)
}

func (s *Server) approvedDeviceCode(ctx context.Context, client *clients.Client, deviceCode string) (*storage.DeviceCode, error) {
	code, err := s.Store.DeviceCode(ctx, secret.Hash(deviceCode))
	now := s.Now()
	switch {
	case errors.Is(err, storage.ErrNotFound):
		return nil, errUnknownDeviceCode
	case err != nil:
		return nil, err
	case code.ClientID != client.ID || code.Status == storage.DeviceRedeemed:
		return nil, errUnknownDeviceCode
	case code.Status == storage.DeviceDenied:
		return nil, errDeviceDenied
	case storage.At(now) >= code.ValidUntil:
		return nil, errDeviceExpired
	case code.Status == storage.DeviceApproved:
		return code, nil
	}
	// The first poll may come at once. A second's slack allows for the network.
	answer := errPending
	if code.PolledAt != 0 && now.Sub(code.PolledAt.Time()) < time.Duration(code.PollInterval-1)*time.Second {
		// A client that never slows down stops costing writes.
		if code.PollInterval >= maxPollInterval {
			return nil, errSlowDown
		}
		answer = errSlowDown
		code.PollInterval += pollInterval
	}
	if err := s.Store.RecordDevicePoll(ctx, code.ID, code.PollInterval, storage.At(now)); err != nil {
		return nil, err
	}
	return nil, answer
}
