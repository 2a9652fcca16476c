package httpx_test

import (
	"net/url"
	"strings"
	"testing"

	"keymaker/internal/httpx"
)

func FuzzAReturnToPathStaysHere(f *testing.F) {
	here := &url.URL{Scheme: "https", Host: "auth.example.org", Path: "/login"}
	asBrowsersRead := strings.NewReplacer(`\`, "/", "\t", "", "\r", "", "\n", "")
	for _, seed := range []string{
		"/account/?a=b", "//evil.example", `/\evil`, "/\t/evil", "/a/../authorize", "/%61uthorize", "/authorize?a", "/authorize#?a", "https://evil.example",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, next string) {
		path := httpx.LocalPath(next)
		sent, _, _ := strings.Cut(asBrowsersRead.Replace(path), "#")
		target, err := here.Parse(sent)
		if err != nil || target.Host != here.Host || target.Scheme != here.Scheme || target.Path == "/authorize" || (path != next && path != "/") {
			t.Fatalf("%q leads to %v, %v", path, target, err)
		}
	})
}
