package clients

import (
	"regexp"
	"testing"
)

// The patterns restate the rules without net/url, and end a host where a browser would.

func FuzzARegisteredRedirectStaysWithItsClient(f *testing.F) {
	onSite := regexp.MustCompile(`(?i)^https://([^/?#@\\]*\.)?example\.com(:\d*)?([/?][^#\\]*)?$`)
	onDevice := regexp.MustCompile(`(?i)^(http://(localhost|127\.0\.0\.1|\[::1\])(:\d*)?([/?][^#\\]*)?|com\.example(\.[a-z0-9+.-]*)?:/?([^/#][^#]*)?)$`)
	for _, seed := range []string{
		"https://app.example.com/cb?a=1", "https://example.com@evil.example/", `https://evil.example\.example.com/`, "https://notexample.com/",
		"http://[::1]:80/cb", "com.example.app:/cb", "com.example://cb", "javascript:alert(1)",
	} {
		f.Add(seed, true)
		f.Add(seed, false)
	}
	f.Fuzz(func(t *testing.T, redirect string, isNative bool) {
		allowed := onSite.MatchString(redirect) || isNative && onDevice.MatchString(redirect)
		if err := (base{host: "example.com", native: isNative}).checkRedirect(redirect); err == nil && !allowed {
			t.Fatalf("%q was accepted", redirect)
		}
	})
}

func FuzzOnlyALoopbackPortMayDiffer(f *testing.F) {
	client := Client{Metadata: Metadata{ApplicationType: native, RedirectURIs: []string{"http://127.0.0.1/cb", "https://example.com/cb"}}}
	allowed := regexp.MustCompile(`^(http://127\.0\.0\.1(:\d*)?|https://example\.com)/cb$`)
	for _, seed := range []string{"http://127.0.0.1:8080/cb", "http://127.0.0.1:1@evil.example/cb", "https://example.com:1/cb", "http://127.0.0.1/cb/.."} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, address string) {
		if client.MayRedirectTo(address) && !allowed.MatchString(address) {
			t.Fatalf("%q was accepted", address)
		}
	})
}
