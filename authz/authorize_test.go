package authz_test

import (
	"net/http"
	"strings"
	"testing"

	"keymaker/internal/apptest"
	"keymaker/scopes"
)

func TestABadRequestIsRefusedBeforeAnySignIn(t *testing.T) {
	f := start(t)
	for name, test := range map[string]struct {
		change []string
		want   string
	}{
		"nothing wrong":         {nil, "sign in"},
		"no state":              {[]string{"state", ""}, "sign in"},
		"the only redirect":     {[]string{"redirect_uri", ""}, "sign in"},
		"no challenge":          {[]string{"code_challenge", "", "code_challenge_method", ""}, "invalid_request"},
		"a plain challenge":     {[]string{"code_challenge_method", "plain"}, "invalid_request"},
		"no challenge method":   {[]string{"code_challenge_method", ""}, "invalid_request"},
		"a short challenge":     {[]string{"code_challenge", "abc"}, "invalid_request"},
		"the implicit grant":    {[]string{"response_type", "token"}, "unsupported_response_type"},
		"the hybrid flow":       {[]string{"response_type", "code id_token"}, "unsupported_response_type"},
		"a capital type":        {[]string{"response_type", "CODE"}, "unsupported_response_type"},
		"no scope":              {[]string{"scope", ""}, "invalid_scope"},
		"a request object":      {[]string{"scope", "openid", "request", "e30.e30."}, "request_not_supported"},
		"a request to fetch":    {[]string{"scope", "openid", "request_uri", f.Synapse.URL}, "request_uri_not_supported"},
		"an unknown prompt":     {[]string{"prompt", "dance"}, "invalid_request"},
		"none and login":        {[]string{"prompt", "none login"}, "invalid_request"},
		"a negative max_age":    {[]string{"max_age", "-1"}, "invalid_request"},
		"a forged hint":         {[]string{"id_token_hint", "eyJhbGciOiJub25lIn0.e30."}, "invalid_request"},
		"a long nonce":          {[]string{"nonce", strings.Repeat("n", 513)}, "invalid_request"},
		"a long state":          {[]string{"state", strings.Repeat("s", 2049)}, "page"},
		"a state with NUL":      {[]string{"state", "a\x00"}, "page"},
		"an unknown client":     {[]string{"client_id", "nobody"}, "page"},
		"no client":             {[]string{"client_id", ""}, "page"},
		"an unknown mode":       {[]string{"response_mode", "call us now"}, "page"},
		"bad scope and address": {[]string{"scope", "", "redirect_uri", "https://evil.example/"}, "page"},
	} {
		t.Run(name, func(t *testing.T) {
			page := f.In(t).NewBrowser().Open(f.client.AuthorizePath(test.change...))
			expectOutcome(t, page, test.want)
			if test.want == "page" && (page.Status != http.StatusBadRequest || strings.Contains(page.Text(), "call us")) {
				t.Errorf("status %d: %s", page.Status, page.Text())
			}
			if reply := apptest.Reply(page); page.Location != nil && (reply.Get("iss") != f.Config.Server.Issuer || reply.Get("state") != "the-state") {
				t.Errorf("the error lacks iss or state: %v", reply)
			}
		})
	}
	expectOutcome(t, f.NewBrowser().Open(f.client.AuthorizePath()+"&redirect_uri=https://evil.example/"), "page")
}

func TestScopeRulesHoldForEveryGrantType(t *testing.T) {
	f := start(t, staticClients)
	tokens := f.client.Issue(f.alice, apptest.Scope("A"))
	for name, scope := range map[string]string{
		"no device":         scopes.API,
		"two devices":       apptest.Scope("A") + " " + scopes.DevicePrefix + "B",
		"two spellings":     apptest.Scope("A") + " " + scopes.UnstableDevicePrefix + "a",
		"an empty device":   apptest.Scope(""),
		"a device alone":    scopes.DevicePrefix + "A",
		"an unknown scope":  apptest.Scope("A") + " urn:matrix:client:everything",
		"a wildcard":        "urn:matrix:client:*",
		"another case":      "urn:matrix:client:API:* " + scopes.DevicePrefix + "A",
		"a tab in a device": apptest.Scope("A\t" + scopes.SynapseAdmin),
	} {
		t.Run(name, func(t *testing.T) {
			f := f.in(t)
			expectOutcome(t, f.NewBrowser().Open(f.client.AuthorizePath("scope", scope)), "invalid_scope")
			f.client.Refresh(tokens.Refresh, "scope", scope).ExpectError(http.StatusBadRequest, "invalid_scope")
			f.Client("robot").Token("grant_type", "client_credentials", "client_secret", plainSecret, "scope", scope).
				ExpectError(http.StatusBadRequest, "invalid_scope")
		})
	}
	code := f.client.Code(f.SignedIn("alice"))
	if got := f.client.Redeem(code, "scope", apptest.Scope("A")+" "+scopes.SynapseAdmin).Tokens().Scope; got != apptest.Scope("DEVICE") {
		t.Errorf("a scope sent with the code gave %q", got)
	}
}

func TestOnlyALoopbackPortMayVaryInARedirect(t *testing.T) {
	f := start(t)
	app := f.NewClient(native("http://127.0.0.1/cb?a=1", "http://localhost:3001/login", "http://[::1]/", "com.example.app:/cb", "com.example.app:cb"))
	site := f.NewClient(map[string]any{"client_uri": "http://localhost:3000/", "redirect_uris": []string{"http://localhost:3000/cb"}})
	for _, test := range []struct {
		client   *apptest.Client
		accepted bool
		address  []string
	}{
		{f.client, true, []string{apptest.RedirectURI}},
		{f.client, false, []string{
			"https://APP.example.com/callback", "https://app.example.com/Callback", "https://app.example.com:443/callback",
			"https://app.example.com.evil.example/callback", "https://evil.example@app.example.com/callback", "http://app.example.com/callback",
			apptest.RedirectURI + "/", apptest.RedirectURI + "?a=1", apptest.RedirectURI + "#a", apptest.RedirectURI + "/../x",
		}},
		{app, true, []string{
			"http://127.0.0.1:49152/cb?a=1", "http://localhost:5000/login", "http://localhost/login", "http://[::1]:8/",
			"com.example.app:/cb", "com.example.app:cb",
		}},
		{app, false, []string{
			"", "http://127.0.0.1:1/cb", "http://127.0.0.1:1/cb?a=2", "http://127.0.0.1:1/CB?a=1", "http://127.0.0.1:1/%63b?a=1",
			"http://127.0.0.2:1/cb?a=1", "http://localhost:1/cb?a=1", "http://user@127.0.0.1:1/cb?a=1", "https://127.0.0.1:1/cb?a=1",
			"http://127.0.0.1:1@evil.example/cb?a=1", "http://127.0.0.1:1/cb?a=1#x", "http://127.0.0.1:65536/cb?a=1",
			"http://127.0.0.1:" + strings.Repeat("0", 2000) + "1/cb?a=1", "com.example.app://cb", "COM.example.app:/cb",
		}},
		{site, true, []string{"http://localhost:3000/cb"}},
		{site, false, []string{"http://localhost:3001/cb"}},
	} {
		for _, address := range test.address {
			// Nobody is signed in, so a silent request is answered at once, if it is answered at all.
			response := f.Get(test.client.AuthorizePath("redirect_uri", address, "prompt", "none"))
			location := response.Header.Get("Location")
			if test.accepted && !strings.HasPrefix(location, address) || !test.accepted && response.Status != http.StatusBadRequest {
				t.Errorf("%.80s: status %d, to %.80q", address, response.Status, location)
			}
		}
	}
}

func TestEachResponseModeCarriesTheCodeStateAndIssuer(t *testing.T) {
	f := start(t)
	const address, state = apptest.RedirectURI + "?keep=1", `s:;"<&#+ é`
	client, b := f.NewClient(map[string]any{"redirect_uris": []string{address}}), f.SignedIn("alice")
	for mode, start := range map[string]string{"": address + "&", "query": address + "&", "fragment": address + "#", "form_post": address} {
		for decision, want := range map[string]string{"allow": "code", "deny": "error"} {
			page := b.Fill(b.Open(client.AuthorizePath("response_mode", mode, "state", state, "prompt", "consent")), "decision", decision)
			reply, target := apptest.Reply(page), page.Location
			if mode == "form_post" {
				reply, target = page.Forms[0].Values, page.Forms[0].Action
			}
			if !strings.HasPrefix(target.String(), start) || !reply.Has(want) || reply.Get("state") != state || reply.Get("iss") != f.Config.Server.Issuer {
				t.Errorf("mode %q, %s: %s with %v", mode, decision, target, reply)
			}
		}
	}
}

func TestAStateMayHoldARawSemicolon(t *testing.T) {
	f := start(t)
	page := f.NewBrowser().Open(f.client.AuthorizePath("state", "", "prompt", "none") + "&state=a;b")
	if got := apptest.Reply(page).Get("state"); got != "a;b" {
		t.Errorf("state %q", got)
	}
}

func TestAnotherSiteMayPostAnAuthorizationRequest(t *testing.T) {
	f := start(t)
	_, query, _ := strings.Cut(f.client.AuthorizePath(), "?")
	response := f.With("Sec-Fetch-Site", "cross-site").Send(http.MethodPost, "/authorize", query).Expect(http.StatusSeeOther)
	expectOutcome(t, f.SignedIn("alice").Open(response.Header.Get("Location")), "consent")
}
