//go:build e2e

package harness

import (
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
)

// Site stands in for a web client's pages. Its host is localhost and Keymaker's is
// 127.0.0.1, so a browser applies its cross-site rules between them.
type Site struct {
	URL      string // with a trailing slash
	Callback string
	Posted   chan url.Values // the forms posted to it
}

// NewSite serves until the test ends.
func NewSite(t testing.TB) *Site {
	site := &Site{Posted: make(chan url.Values, 16)}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost && r.ParseForm() == nil {
			site.Posted <- r.PostForm
		}
		_, _ = io.WriteString(w, "<!doctype html><title>App</title><p>The app")
	}))
	t.Cleanup(server.Close)
	site.URL = strings.Replace(server.URL, "127.0.0.1", "localhost", 1) + "/"
	site.Callback = site.URL + "callback"
	return site
}

// Metadata is the registration of the client that lives at this site.
func (s *Site) Metadata() Metadata { return PublicClient("Lantern Chat", "web", s.URL, s.Callback) }
