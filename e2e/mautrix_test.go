//go:build e2e

package e2e

import (
	"context"
	"net/url"
	"testing"
	"time"

	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/id"
	"maunium.net/go/mautrix/oauth"

	"keymaker/e2e/harness"
)

func TestMautrixSignsInAndSendsAMessage(t *testing.T) {
	t.Parallel()
	ctx, stack := t.Context(), harness.Shared(t)
	user := stack.Keymaker.AddUser(t)
	const device, redirect, message = "MAUTRIX", "http://127.0.0.1/callback", "Hello from mautrix-go"

	client, err := mautrix.NewClient(stack.Synapse.URL, "", "")
	harness.Must(t, err)
	var refreshed harness.Tokens
	client.SaveNewToken = func(_ context.Context, refresh, access string, _ time.Time) error {
		refreshed = harness.Tokens{Access: access, Refresh: refresh}
		return nil
	}
	_, err = client.OAuthRegisterClient(ctx, &oauth.ClientMetadata{
		ApplicationType:         oauth.ApplicationTypeNative,
		ClientName:              "A mautrix bot",
		ClientURI:               "https://bot.example/",
		RedirectURIs:            []string{redirect},
		GrantTypes:              []oauth.GrantType{oauth.GrantTypeAuthorizationCode, oauth.GrantTypeRefreshToken},
		ResponseTypes:           []oauth.ResponseType{oauth.ResponseTypeCode},
		TokenEndpointAuthMethod: oauth.AuthMethodNone,
	})
	harness.Must(t, err)
	request, err := client.OAuthGetAuthorizationURL(ctx, oauth.GetAuthorizationURLParams{
		RedirectURI:  redirect,
		Scopes:       oauth.ScopeList{oauth.ScopeClientAPI, oauth.ScopeDevice(device)},
		UserIDHint:   id.UserID(user.ID),
		ResponseMode: oauth.ResponseModeQuery,
	})
	harness.Must(t, err)

	callback, err := url.Parse(harness.Approve(t, request.URL, user))
	harness.Must(t, err)
	if callback.Query().Get("state") != request.State {
		t.Fatalf("%s lacks the state %q", callback, request.State)
	}
	first, err := client.OAuthExchangeToken(ctx, oauth.ExchangeTokenParams{
		Code: callback.Query().Get("code"), CodeVerifier: request.CodeVerifier, RedirectURI: redirect, StoreCredentials: true,
	})
	harness.Must(t, err)

	whoami, err := client.Whoami(ctx)
	harness.Must(t, err)
	if whoami.UserID.String() != user.ID || whoami.DeviceID != device {
		t.Fatalf("whoami is %+v, want %s on %s", whoami, user.ID, device)
	}
	room, err := client.CreateRoom(ctx, &mautrix.ReqCreateRoom{})
	harness.Must(t, err)
	sent, err := client.SendText(ctx, room.RoomID, message)
	harness.Must(t, err)

	harness.Must(t, client.OAuthRefreshToken(ctx, time.Hour))
	if refreshed.Access == "" || refreshed.Access == first.AccessToken || refreshed.Refresh == first.RefreshToken {
		t.Fatal("the refresh did not replace both tokens")
	}
	if got := stack.Synapse.Message(t, refreshed.Access, room.RoomID.String(), sent.EventID.String()); got != message {
		t.Errorf("the room holds %q, want %q", got, message)
	}

	harness.Must(t, client.OAuthRevokeToken(ctx))
	wantSignedOut(t, stack, stack.Keymaker.Known(t, request.URL), user, device, refreshed)
}
