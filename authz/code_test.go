package authz_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"keymaker/internal/apptest"
)

func wrongRedemptions(f fixture) map[string][]string {
	return map[string][]string{
		"a wrong verifier":          {"code_verifier", strings.Repeat("x", 43)},
		"no verifier":               {"code_verifier", ""},
		"the challenge as verifier": {"code_verifier", apptest.Challenge},
		"another redirect":          {"redirect_uri", apptest.RedirectURI + "2"},
		"no redirect":               {"redirect_uri", ""},
		"another client":            {"client_id", f.NewClient(map[string]any{"client_name": "Other"}).ID},
	}
}

func TestAFailedRedemptionNeitherWeakensNorSpendsTheCode(t *testing.T) {
	f := start(t)
	code := f.client.Code(f.SignedIn("alice"))
	for name, change := range wrongRedemptions(f) {
		t.Run(name, func(t *testing.T) {
			client := f.in(t).client
			client.Redeem(code, change...).ExpectError(http.StatusBadRequest, "invalid_grant")
			client.Redeem(code, "code_verifier", "").ExpectError(http.StatusBadRequest, "invalid_grant")
		})
	}
	tokens := f.client.Redeem(code).Tokens()
	if tokens.Refresh == "" || tokens.ExpiresIn < 290 || tokens.ExpiresIn > 300 || tokens.ID != "" || !f.Active(tokens.Access) {
		t.Errorf("got %+v", tokens)
	}
}

func TestAReusedCodeEndsItsGrantOnlyForItsOwner(t *testing.T) {
	f := start(t)
	code := f.client.Code(f.SignedIn("alice"))
	tokens := f.client.Redeem(code).Tokens()
	for name, change := range wrongRedemptions(f) {
		f.client.Redeem(code, change...).ExpectError(http.StatusBadRequest, "invalid_grant")
		if !f.Active(tokens.Access) {
			t.Fatalf("%s ended the grant", name)
		}
	}
	f.client.Redeem(code).ExpectError(http.StatusBadRequest, "invalid_grant")
	if f.Active(tokens.Access) {
		t.Error("the grant outlived the replay")
	}
}

func TestAnExpiredOrUnknownCodeIsAnInvalidGrant(t *testing.T) {
	f := start(t)
	code := f.client.Code(f.SignedIn("alice"))
	f.Clock.Advance(10 * time.Minute)
	for _, code := range []string{code, "unknown", ""} {
		f.client.Redeem(code).ExpectError(http.StatusBadRequest, "invalid_grant")
	}
}

func TestRacingRedemptionsGiveOneGrant(t *testing.T) {
	f := start(t)
	code, granted := f.client.Code(f.SignedIn("alice")), 0
	for _, response := range apptest.Together(20, func(int) *apptest.Response { return f.client.Redeem(code) }) {
		if response.Status == http.StatusOK {
			granted++
		} else {
			response.ExpectError(http.StatusBadRequest, "invalid_grant")
		}
	}
	if granted != 1 {
		t.Errorf("%d redemptions won", granted)
	}
}

func TestACodeSurvivesAnOutageOfTheHomeserver(t *testing.T) {
	f := start(t)
	code := f.client.Code(f.SignedIn("alice"))
	for _, endpoint := range []string{"query_user", "upsert_device"} {
		f.Synapse.Fail(endpoint)
		f.client.Redeem(code).ExpectUnavailable()
	}
	f.Synapse.Recover()
	f.client.Redeem(code).Tokens()
	if name := f.Synapse.User("alice").Devices["DEVICE"]; name != "Test App" {
		t.Errorf("the device is called %q", name)
	}
}

func TestOnlyTheComposedGrantsAreOffered(t *testing.T) {
	f := start(t)
	for _, grantType := range []string{"password", "implicit", "REFRESH_TOKEN", "refresh_token password", "urn:ietf:params:oauth:grant-type:jwt-bearer"} {
		f.client.Token("grant_type", grantType, "username", "alice", "password", apptest.Password).
			ExpectError(http.StatusBadRequest, "unsupported_grant_type")
	}
	for _, body := range []string{"", "%zz", `{"grant_type":"refresh_token"}`, "grant_type=refresh_token&client_id=a&client_id=b", "grant_type=%ff"} {
		f.Send(http.MethodPost, "/oauth2/token?grant_type=refresh_token", body).ExpectError(http.StatusBadRequest, "invalid_request")
	}
}

func TestAStaticClientAuthenticatesAsItsOperatorChose(t *testing.T) {
	f := start(t, staticClients)
	b := f.SignedIn("alice")
	for _, test := range []struct {
		id, inHeader, inBody string
		want                 int
	}{
		{"public", "", "", http.StatusOK},
		{"basic", plainSecret, "", http.StatusOK},
		{"post", "", plainSecret, http.StatusOK},
		{"either", plainSecret, "", http.StatusOK},
		{"either", "", plainSecret, http.StatusOK},
		{"basic", "", plainSecret, http.StatusUnauthorized},
		{"post", plainSecret, "", http.StatusUnauthorized},
		{"either", "", "", http.StatusUnauthorized},
		{"either", "wrong", "", http.StatusUnauthorized},
		{"either", "", "wrong", http.StatusUnauthorized},
		{"either", plainSecret, plainSecret, http.StatusBadRequest},
	} {
		caller := f.Server
		if test.inHeader != "" {
			caller = basic(caller, test.id, test.inHeader)
		}
		client := caller.Client(test.id)
		refreshed := client.Refresh(client.Issue(f.alice, "openid").Refresh, "client_secret", test.inBody)
		redeemed := client.Redeem(client.Code(b), "client_secret", test.inBody)
		if refreshed.Status != test.want || redeemed.Status != test.want {
			t.Errorf("%+v: refresh %d, code %d: %s", test, refreshed.Status, redeemed.Status, redeemed.Body)
		}
	}
}

func TestAConfidentialClientMayOmitPKCEButNotDropIt(t *testing.T) {
	f := start(t, staticClients)
	client, b := basic(f.Server, "basic", plainSecret).Client("basic"), f.SignedIn("alice")
	client.Redeem(client.Code(b), "code_verifier", "").ExpectError(http.StatusBadRequest, "invalid_grant")
	code := client.Code(b, "code_challenge", "", "code_challenge_method", "")
	client.Redeem(code).ExpectError(http.StatusBadRequest, "invalid_grant")
	client.Redeem(code, "code_verifier", "").Tokens()
}
