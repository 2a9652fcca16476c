//go:build e2e

package e2e

import (
	"net/http"
	"reflect"
	"slices"
	"strings"
	"testing"

	"keymaker/e2e/harness"
)

const deviceGrant = "urn:ietf:params:oauth:grant-type:device_code"

// What real clients register. No test connects to these addresses.
var (
	elementWeb      = harness.PublicClient("Element Web", "web", "https://app.element.io", "https://app.element.io/?no_universal_links=true")
	elementDesktop  = harness.PublicClient("Element Desktop", "native", "https://element.io", "io.element.desktop:/vector/webapp/?no_universal_links=true")
	elementXIOS     = harness.PublicClient("Element X iOS", "native", "https://element.io", "https://element.io/oauth/ios/io.element.elementx")
	elementXAndroid = harness.PublicClient("Element X Android", "native", "https://element.io/apps/android", "io.element.android:/")
	fractal         = harness.PublicClient("Fractal", "native", "https://gitlab.gnome.org/World/fractal/", "http://127.0.0.1/", "http://[::1]/")
	fluffyMobile    = harness.PublicClient("FluffyChat mobile", "native", "https://fluffychat.im", "im.fluffychat.auth:/login")
	fluffyDesktop   = harness.PublicClient("FluffyChat desktop", "native", "https://fluffychat.im", "http://localhost:3001/login")
	elementAdmin    = harness.PublicClient("Element Admin", "web", "https://admin.example/", "https://admin.example/callback")
	ketesa          = harness.PublicClient("Ketesa", "web", "https://ketesa.example/", "https://ketesa.example/auth-callback/")
	gomuks          = harness.Metadata{
		Name: "gomuks", Type: "native", URI: "https://gomuks.app", AuthMethod: "none",
		GrantTypes: []string{deviceGrant, "refresh_token"},
	}
)

func TestRealClientsRegister(t *testing.T) {
	t.Parallel()
	keymaker := harness.Shared(t).Keymaker
	for _, sent := range []harness.Metadata{
		elementWeb, elementDesktop, elementXIOS, elementXAndroid, fractal,
		fluffyMobile, fluffyDesktop, gomuks, elementAdmin, ketesa,
	} {
		t.Run(sent.Name, func(t *testing.T) {
			got := keymaker.Register(t, sent).Metadata
			if got.ClientID == "" {
				t.Fatal("no client_id")
			}
			want := sent
			want.ClientID = got.ClientID
			want.GrantTypes = slices.DeleteFunc(slices.Sorted(slices.Values(sent.GrantTypes)), func(grant string) bool {
				return !slices.Contains(keymaker.Endpoints.GrantTypes, grant)
			})
			slices.Sort(got.GrantTypes)
			if len(sent.RedirectURIs) == 0 {
				// It has no use for a response type, and an empty list says the same as none.
				got.ResponseTypes = nil
				got.RedirectURIs = append([]string(nil), got.RedirectURIs...)
			}
			if !reflect.DeepEqual(got, want) {
				t.Errorf("the echo is\n%+v, want\n%+v", got, want)
			}
			if again := keymaker.Register(t, sent); again.ClientID != got.ClientID {
				t.Errorf("the same metadata gave %s, then %s", got.ClientID, again.ClientID)
			}
		})
	}
}

func TestRegistrationDropsWhatItCannotHonour(t *testing.T) {
	t.Parallel()
	sent := elementWeb
	sent.GrantTypes = []string{"authorization_code", "refresh_token", "implicit", "client_credentials"}
	sent.LogoURI, sent.TermsURI = "https://cdn.example/logo.png", "https://other.example/terms"
	sent.PolicyURI = "https://app.element.io/privacy"

	got := harness.Shared(t).Keymaker.Register(t, sent)
	if got.LogoURI != "" || got.TermsURI != "" || got.PolicyURI != sent.PolicyURI {
		t.Errorf("want only the link on the client's own host, got %+v", got.Metadata)
	}
	if slices.Sort(got.GrantTypes); !slices.Equal(got.GrantTypes, []string{"authorization_code", "refresh_token"}) {
		t.Errorf("the grant types are %v", got.GrantTypes)
	}
}

func TestARefusedRegistrationNamesTheField(t *testing.T) {
	t.Parallel()
	keymaker := harness.Shared(t).Keymaker
	for _, c := range []struct{ name, kind, uri, redirect, field string }{
		{"no client URI", "web", "", "https://app.example/", "client_uri"},
		{"redirect on another host", "web", "https://app.example/", "https://other.example/", "redirect_uri"},
		{"another app's scheme", "native", "https://app.example/", "io.element.android:/", "redirect_uri"},
	} {
		t.Run(c.name, func(t *testing.T) {
			sent := harness.PublicClient(c.name, c.kind, c.uri, c.redirect)
			reply := harness.SendJSON(t, http.MethodPost, keymaker.Endpoints.Registration, "", sent).Want(t, http.StatusBadRequest)
			if !strings.Contains(reply.Field("error_description"), c.field) {
				t.Errorf("%s does not name %s", reply, c.field)
			}
		})
	}
}
