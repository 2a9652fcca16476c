//go:build e2e

package e2e

import (
	"net/http"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"keymaker/e2e/harness"
)

func TestUnstableScopesWithOpenID(t *testing.T) {
	t.Parallel()
	stack := harness.Shared(t)
	user, app := stack.Keymaker.AddUser(t), stack.Keymaker.NativeApp(t)
	const device, nonce, message = "UNSTABLE", "n-0S6_WzA2Mj", "Hello in the older spelling"

	request := app.Authorize("openid " + harness.Scope(harness.Unstable, device))
	request.Params.Set("nonce", nonce)
	first := request.Redeem(t, request.Code(t, user)).Tokens(t)
	wantScopes(t, first.Scope, request.Params.Get("scope"))

	idToken := verifyIDToken(t, stack.Keymaker, app, first, nonce)
	info, err := discover(t, stack.Keymaker).UserInfo(t.Context(), oauth2.StaticTokenSource(&oauth2.Token{AccessToken: first.Access}))
	harness.Must(t, err)
	if info.Subject == "" || info.Subject != idToken.Subject {
		t.Errorf("userinfo names %q and the ID token %q", info.Subject, idToken.Subject)
	}

	stack.Synapse.WantSession(t, first.Access, user, device)
	room := stack.Synapse.Client(t, http.MethodPost, "/createRoom", first.Access, struct{}{}).Want(t, http.StatusOK).Field("room_id")
	event := stack.Synapse.Client(t, http.MethodPut, "/rooms/"+room+"/send/m.room.message/1", first.Access,
		map[string]string{"msgtype": "m.text", "body": message}).Want(t, http.StatusOK).Field("event_id")

	second := app.Refresh(t, first.Refresh).Tokens(t)
	wantScopes(t, second.Scope, request.Params.Get("scope"))
	if got := stack.Synapse.Message(t, second.Access, room, event); got != message {
		t.Errorf("the room holds %q, want %q", got, message)
	}

	app.Revoke(t, second.Access)
	wantSignedOut(t, stack, app, user, device, second)
}

func discover(t *testing.T, keymaker *harness.Keymaker) *oidc.Provider {
	t.Helper()
	provider, err := oidc.NewProvider(t.Context(), keymaker.URL+"/")
	harness.Must(t, err)
	return provider
}

func verifyIDToken(t *testing.T, keymaker *harness.Keymaker, app *harness.App, tokens harness.Tokens, nonce string) *oidc.IDToken {
	t.Helper()
	verifier := discover(t, keymaker).Verifier(&oidc.Config{ClientID: app.ClientID, SupportedSigningAlgs: []string{oidc.RS256}})
	idToken, err := verifier.Verify(t.Context(), tokens.ID)
	harness.Must(t, err)
	if idToken.Nonce != nonce {
		t.Errorf("the nonce is %q, want %q", idToken.Nonce, nonce)
	}
	if idToken.AccessTokenHash != "" {
		harness.Must(t, idToken.VerifyAccessToken(tokens.Access))
	}
	// Clients' clocks run fast.
	if life := idToken.Expiry.Sub(idToken.IssuedAt); life < 59*time.Minute {
		t.Errorf("the ID token lives %s, want an hour", life)
	}
	return idToken
}
