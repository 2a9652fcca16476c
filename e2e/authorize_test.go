//go:build e2e

package e2e

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"keymaker/e2e/harness"
)

type params = map[string]string

func TestRealClientsAuthorize(t *testing.T) {
	t.Parallel()
	stack := harness.Shared(t)
	const device, adminScopes = "Dev1ce", " urn:synapse:admin:* urn:mas:admin"
	stable, unstable := harness.Scope(harness.Stable, device), harness.Scope(harness.Unstable, device)
	const qrDevice = "Zm9v+YmFy/YmF6+cXV4/Zm9vYmFyYmF6cXV4Zm9vYmE"
	jsState := "session:" + strings.Repeat("s", 83)

	for _, c := range []struct {
		name   string
		client harness.Metadata
		scope  string
		device string // empty where we allocate one
		params params
		hint   bool
	}{
		{"matrix-js-sdk 43", elementWeb, stable, device, params{"response_mode": "fragment", "state": jsState}, false},
		{"matrix-js-sdk 43 signing up", elementWeb, stable, device, params{"response_mode": "fragment", "prompt": "create"}, false},
		{"Element Desktop", elementDesktop, stable, device, params{"response_mode": "fragment", "state": jsState}, false},
		{"matrix-js-sdk 37 to 41", elementWeb, "openid " + unstable, device, params{"response_mode": "query", "state": "0f1e2d;element-desktop-ssoid=1", "nonce": "kPq3xZ8a"}, false},
		{"Element X iOS", elementXIOS, unstable, device, params{"prompt": "consent"}, true},
		{"Element X Android", elementXAndroid, unstable, device, params{"prompt": "consent"}, true},
		{"Fractal on IPv4", fractal, unstable, device, params{"prompt": "consent", "redirect_uri": "http://127.0.0.1:41873/"}, true},
		{"Fractal on IPv6", fractal, unstable, device, params{"prompt": "consent", "redirect_uri": "http://[::1]:41873/"}, true},
		{"FluffyChat mobile", fluffyMobile, "openid " + unstable, device, params{"response_mode": "fragment", "prompt": "create"}, false},
		{"FluffyChat desktop", fluffyDesktop, "openid " + unstable, device, params{"response_mode": "query", "prompt": "create"}, false},
		{"Element Admin", elementAdmin, harness.Unstable + "api:*" + adminScopes, "", nil, false},
		{"Ketesa", ketesa, "openid " + unstable + adminScopes, device, nil, false},
		{"a base64 key as the device", elementXIOS, harness.Scope(harness.Stable, qrDevice), qrDevice, nil, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			admin := strings.HasSuffix(c.scope, adminScopes)
			var flags []string
			if admin {
				flags = []string{"--admin"}
			}
			user, app := stack.Keymaker.AddUser(t, flags...), stack.Keymaker.Register(t, c.client)
			request := app.Authorize(c.scope)
			for name, value := range c.params {
				request.Params.Set(name, value)
			}
			if c.hint {
				request.Params.Set("login_hint", "mxid:"+user.ID)
			}

			visitor := harness.Visit(t, request.URL())
			if typed := visitor.Input("username"); c.hint && typed != user.Name && typed != user.ID {
				t.Errorf("the hint filled in %q, want %s", typed, user.Name)
			}
			visitor.SignIn(user)
			tokens := request.Redeem(t, request.Answer(t, visitor.Decide("allow")).Get("code")).Tokens(t)

			device, scope := c.device, c.scope
			if device == "" {
				device = stack.Keymaker.Introspect(t, tokens.Access).DeviceID
				scope += " " + harness.Unstable + "device:" + device
			}
			wantScopes(t, tokens.Scope, scope)
			stack.Synapse.WantSession(t, tokens.Access, user, device)
			if strings.HasPrefix(c.scope, "openid") {
				verifyIDToken(t, stack.Keymaker, app, tokens, c.params["nonce"])
			}
			reply := harness.Get(t, stack.Synapse.URL+"/_synapse/admin/v2/users?guests=false", tokens.Access)
			if want := map[bool]int{true: http.StatusOK, false: http.StatusForbidden}[admin]; reply.Status != want {
				t.Errorf("Synapse's admin API answered %s, want %d", reply, want)
			}
		})
	}
}

func TestWebClientsCanReadDiscoveryAndKeys(t *testing.T) {
	t.Parallel()
	keymaker := harness.Shared(t).Keymaker
	// Ketesa finds the admin API by cutting this suffix off.
	if keymaker.Endpoints.Token != keymaker.URL+"/oauth2/token" {
		t.Errorf("the token endpoint is %s", keymaker.Endpoints.Token)
	}

	browser := harness.NewChromium(t)
	browser.Open(harness.NewSite(t).URL)
	keys := harness.Eval[int](browser, `fetch("`+keymaker.URL+`/.well-known/openid-configuration")
		.then(r => r.json()).then(metadata => fetch(metadata.jwks_uri))
		.then(r => r.json()).then(set => set.keys.filter(key => key.alg === "RS256").length)`)
	if keys == 0 {
		t.Error("the key set has no RS256 key")
	}
}

func TestBadScopesAreRefusedBeforeSignIn(t *testing.T) {
	t.Parallel()
	app := harness.Shared(t).Keymaker.NativeApp(t)
	for spelling, namespace := range map[string]string{"stable": harness.Stable, "unstable": harness.Unstable} {
		for name, scope := range map[string]string{
			"no device":              namespace + "api:*",
			"two devices":            harness.Scope(namespace, "ONE") + " " + namespace + "device:TWO",
			"a device per spelling":  harness.Scope(harness.Stable, "ONE") + " " + harness.Scope(harness.Unstable, "TWO"),
			"an empty device":        harness.Scope(namespace, ""),
			"a device alone":         namespace + "device:ONE",
			"an unknown Matrix name": harness.Scope(namespace, "ONE") + " " + namespace + "teleport",
		} {
			t.Run(spelling+"/"+name, func(t *testing.T) {
				request := app.Authorize(scope)
				answer := request.Answer(t, harness.Get(t, request.URL(), "").Header.Get("Location"))
				if answer.Get("error") != "invalid_scope" || answer.Has("code") {
					t.Errorf("the answer is %v, want invalid_scope", answer)
				}
			})
		}
	}
}

func wantScopes(t *testing.T, got, want string) {
	t.Helper()
	if !slices.Equal(slices.Sorted(strings.FieldsSeq(got)), slices.Sorted(strings.FieldsSeq(want))) {
		t.Errorf("the scope is %q, want %q", got, want)
	}
}
