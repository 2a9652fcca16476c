package gateway

import (
	"net/http"
	"net/url"
	"path"
	"regexp"
	"strings"
	"testing"

	"keymaker/internal/macaroon"
)

func FuzzPaths(f *testing.F) {
	const room = "!ours:example.org"
	namesRoom := regexp.MustCompile(`^/_matrix/client/[^/]+/(?:user/[^/]+/rooms|rooms|join)/([^/]+)`)
	for _, seed := range []string{
		"/_synapse/mas/query_user", "//_synapse/./%6das/x", "/health/../_synapse/mas/x", "/_matrix/key/%2e%2e/client/v3/sync", "*",
		clientAPI + "v3/rooms/" + room + "/messages", clientAPI + "v3/rooms/%21ours%3Aexample.org/state/a/..", clientAPI + "v3/join/!other:example.org",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, sent string) {
		target, err := url.ParseRequestURI(sent)
		if err != nil {
			return
		}
		// This is where a proxy that decodes and tidies the path would send it.
		resolved := path.Clean(target.Path) + "/"
		if strings.HasPrefix(resolved, "/_synapse/mas/") && !isPrivate(target) {
			t.Fatalf("%q reaches the private API", sent)
		}
		for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodDelete} {
			request := &http.Request{Method: method, URL: target}
			if strings.HasPrefix(resolved, clientAPI) && !takesTokens(request) {
				t.Fatalf("%s %q reaches the client API unchecked", method, sent)
			}
			writes := method == http.MethodPut || method == http.MethodDelete
			if permits(macaroon.Limits{ReadOnly: true}, request) && (writes || !strings.HasPrefix(resolved, "/_matrix/")) {
				t.Fatalf("a read-only token may %s %q", method, sent)
			}
			if match := namesRoom.FindStringSubmatch(pathAsSent(target)); match != nil && permits(macaroon.Limits{RoomID: room}, request) {
				if named, _ := url.PathUnescape(match[1]); named != room {
					t.Fatalf("a token for one room may %s %q", method, sent)
				}
			}
		}
	})
}
