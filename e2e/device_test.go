//go:build e2e

package e2e

import (
	"context"
	"net/http"
	"net/url"
	"testing"
	"time"

	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/id"
	"maunium.net/go/mautrix/oauth"

	"keymaker/e2e/harness"
)

func approveDevice(t *testing.T, address string, user harness.User) {
	t.Helper()
	visitor := harness.Visit(t, address)
	visitor.SignIn(user)
	visitor.Submit(url.Values{"decision": {"allow"}})
}

func TestMautrixSignsInWithTheDeviceGrant(t *testing.T) {
	t.Parallel()
	ctx, stack := t.Context(), harness.Shared(t)
	user := stack.Keymaker.AddUser(t)
	client, err := mautrix.NewClient(stack.Synapse.URL, "", "")
	harness.Must(t, err)
	client.SaveNewToken = func(context.Context, string, string, time.Time) error { return nil }
	_, err = client.OAuthRegisterClient(ctx, &oauth.ClientMetadata{
		ApplicationType: oauth.ApplicationTypeNative, ClientName: "A terminal", ClientURI: "https://terminal.example/",
		GrantTypes: []oauth.GrantType{oauth.GrantTypeDeviceCode, oauth.GrantTypeRefreshToken}, TokenEndpointAuthMethod: oauth.AuthMethodNone,
	})
	harness.Must(t, err)
	code, err := client.OAuthGenerateDeviceCode(ctx, oauth.GenerateDeviceCodeParams{
		Scopes: oauth.ScopeList{oauth.ScopeClientAPI, oauth.ScopeDevice("TERMINAL")}, UserIDHint: id.UserID(user.ID),
	})
	harness.Must(t, err)
	approveDevice(t, code.VerificationURIComplete, user)
	_, err = client.OAuthPollDeviceCode(ctx, oauth.PollDeviceCodeParams{DeviceCode: code.DeviceCode, StoreCredentials: true})
	harness.Must(t, err)
	harness.Must(t, client.OAuthRefreshToken(ctx, time.Hour))
	whoami, err := client.Whoami(ctx)
	if harness.Must(t, err); whoami.UserID.String() != user.ID || whoami.DeviceID != "TERMINAL" {
		t.Errorf("whoami is %+v", whoami)
	}
}

func TestRealClientsUseTheDeviceGrant(t *testing.T) {
	t.Parallel()
	stack := harness.Shared(t)
	endpoints, user, app := stack.Keymaker.Endpoints, stack.Keymaker.AddUser(t), stack.Keymaker.Register(t, gomuks)
	for name, c := range map[string]struct{ namespace, device string }{
		"gomuks": {harness.Stable, "GOMUKS"}, "QR sign-in": {harness.Unstable, "Zm9v+YmFy/YmF6+cXV4/Zm9vYmFyYmF6cXV4Zm9vYmE"},
	} {
		t.Run(name, func(t *testing.T) {
			scope := harness.Scope(c.namespace, c.device)
			asked := harness.PostForm(t, endpoints.Device, url.Values{"client_id": {app.ClientID}, "scope": {scope}}).Want(t, http.StatusOK)
			poll := url.Values{"client_id": {app.ClientID}, "grant_type": {deviceGrant}, "device_code": {asked.Field("device_code")}}
			harness.PostForm(t, endpoints.Token, poll).WantError(t, "authorization_pending")
			approveDevice(t, asked.Field("verification_uri_complete"), user)
			tokens := harness.PostForm(t, endpoints.Token, poll).Tokens(t)
			wantScopes(t, tokens.Scope, scope)
			stack.Synapse.WantSession(t, tokens.Access, user, c.device)
		})
	}
}
