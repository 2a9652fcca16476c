package app_test

import (
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"keymaker/internal/apptest"
	"keymaker/internal/config"
	"keymaker/internal/httpx"
)

var pathVariable = regexp.MustCompile(`\{[^}]*\}`)

// eachRoute walks the route table, so that a new route is tested without anyone remembering to.
func eachRoute(t *testing.T, s *apptest.Server, test func(t *testing.T, s *apptest.Server, route httpx.Route, path string)) {
	for _, route := range s.Routes {
		t.Run(route.Method+" "+route.Path, func(t *testing.T) { test(t, s.In(t), route, pathVariable.ReplaceAllString(route.Path, "x")) })
	}
}

func TestNoOtherSiteCanPostToAPage(t *testing.T) {
	t.Parallel()
	eachRoute(t, apptest.Start(t), func(t *testing.T, s *apptest.Server, route httpx.Route, path string) {
		if route.Audience != httpx.Browsers || route.Method == http.MethodGet {
			return
		}
		for _, header := range [][2]string{
			{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"}, {"Origin", "https://evil.example"}, {"Origin", "null"},
		} {
			if response := s.With(header[0], header[1]).Send(route.Method, path, ""); !strings.Contains(response.Body, "came from another site") {
				t.Errorf("%v: status %d", header, response.Status)
			}
		}
	})
}

func TestNoAnswerCanBeFramedCachedOrSniffed(t *testing.T) {
	t.Parallel()
	eachRoute(t, apptest.Start(t), func(t *testing.T, s *apptest.Server, route httpx.Route, path string) {
		for _, response := range []*apptest.Response{s.Send(route.Method, path, ""), s.Send(http.MethodTrace, path, ""), s.Get(path + "/no/such/page")} {
			header := response.Header
			if header.Get("X-Frame-Options") != "DENY" || header.Get("Cache-Control") != "no-store" || header.Get("X-Content-Type-Options") != "nosniff" {
				t.Errorf("headers %v", header)
			}
			policy := header.Get("Content-Security-Policy")
			strict := strings.Contains(policy, "default-src 'none'") && strings.Contains(policy, "frame-ancestors 'none'") && !strings.Contains(policy, "unsafe")
			if strings.HasPrefix(header.Get("Content-Type"), "text/html") && !strict {
				t.Errorf("policy %q", policy)
			}
			if response.Status >= http.StatusInternalServerError {
				t.Errorf("status %d", response.Status)
			}
		}
	})
}

func TestOnlyAPIsForAppsAllowOtherOrigins(t *testing.T) {
	t.Parallel()
	eachRoute(t, apptest.Start(t), func(t *testing.T, s *apptest.Server, route httpx.Route, path string) {
		s = s.With("Origin", "https://app.example.com")
		preflight, response := s.Send(http.MethodOptions, path, ""), s.Send(route.Method, path, "")
		for _, header := range []http.Header{preflight.Header, response.Header} {
			if open := header.Get("Access-Control-Allow-Origin") != ""; open != (route.Audience == httpx.Apps) || header.Get("Access-Control-Allow-Credentials") != "" {
				t.Errorf("headers %v", header)
			}
		}
		if route.Audience == httpx.Apps && (preflight.Status != http.StatusNoContent || response.Header.Get("Set-Cookie") != "") {
			t.Errorf("preflight %d, headers %v", preflight.Status, response.Header)
		}
	})
}

func TestNoLinkSignsAUserInOrOut(t *testing.T) {
	t.Parallel()
	s := apptest.Start(t)
	s.AddUser("alice")
	signedIn, stranger := s.SignedIn("alice"), s.NewBrowser()
	query := "?" + apptest.Form("username", "alice", "password", apptest.Password, "decision", "allow").Encode()
	for _, route := range s.Routes {
		path := pathVariable.ReplaceAllString(route.Path, "x") + query
		signedIn.Open(path)
		stranger.Open(path)
		if !strings.Contains(signedIn.Open("/").Text(), "@alice:") || strings.Contains(stranger.Open("/").Text(), "@alice:") {
			t.Fatalf("GET %s acted", route.Path)
		}
	}
}

func TestAnOversizedRequestIsRefused(t *testing.T) {
	t.Parallel()
	s := apptest.Start(t).Bearer(apptest.HomeserverSecret)
	body := "token=" + strings.Repeat("a", httpx.MaxBody)
	for _, path := range []string{"/login", "/authorize", "/oauth2/token", "/oauth2/introspect", "/oauth2/revoke", "/oauth2/registration", "/oauth2/userinfo"} {
		// The second reader hides its length, so it is sent in chunks.
		for _, reader := range []io.Reader{strings.NewReader(body), io.MultiReader(strings.NewReader(body))} {
			request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, s.URL+path, reader)
			s.Must(err)
			response, err := s.RoundTrip(request)
			s.Must(err)
			s.Must(response.Body.Close())
			if tooLarge := response.StatusCode == http.StatusRequestEntityTooLarge; !tooLarge && path != "/oauth2/userinfo" || response.StatusCode < 400 {
				t.Errorf("%s: status %d", path, response.StatusCode)
			}
		}
	}
	s.With("X-Padding", strings.Repeat("a", httpx.MaxHeader+9000)).Get("/").Expect(http.StatusRequestHeaderFieldsTooLarge)
}

func TestSigningInIsNoOpenRedirect(t *testing.T) {
	t.Parallel()
	s := apptest.Start(t)
	s.AddUser("alice")
	for _, next := range []string{
		"https://evil.example/", "//evil.example/", `/\evil.example/`, "/\t/evil.example/", "/.//evil.example/", "/%2fevil.example",
		"javascript:alert(1)", "evil.example", "@evil.example", s.NewClient().AuthorizePath("scope", ""),
	} {
		b := s.NewBrowser()
		form := b.Open("/login").Forms[0]
		form.Action.RawQuery = apptest.Form("next", next).Encode()
		page, err := b.SubmitForm(t.Context(), form, apptest.Form("username", "alice", "password", apptest.Password))
		if s.Must(err); page.Location != nil || !strings.Contains(page.Text(), "@alice:") {
			t.Errorf("%q led to %v %v", next, page.URL, page.Location)
		}
	}
	for _, path := range []string{"//evil.example/..", "//evil.example/", "/login/"} {
		if location := s.Get(path).Header.Get("Location"); location != "" {
			t.Errorf("%s leads to %s", path, location)
		}
	}
}

func TestCookiesAreHiddenFromScriptsAndSubdomainsAndDieOnSignOut(t *testing.T) {
	t.Parallel()
	s := apptest.Start(t, func(cfg *config.Config) { cfg.Server.Issuer = "https://auth.example.org/" })
	s.AddUser("alice")
	b := s.NewBrowser()
	form := b.Open("/login")
	follow := b.Client.CheckRedirect
	b.Client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	lines := append(form.Header.Values("Set-Cookie"), b.SignIn(form, "alice").Header.Values("Set-Cookie")...)
	b.Client.CheckRedirect = follow
	stolen := ""
	for _, line := range lines {
		cookie, err := http.ParseSetCookie(line)
		if s.Must(err); !strings.HasPrefix(cookie.Name, "__Host-") || !cookie.Secure || !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode {
			t.Errorf("cookie %s", line)
		}
		stolen += fmt.Sprintf("%s=%s; ", cookie.Name, cookie.Value)
	}
	works := func() bool { return strings.Contains(s.With("Cookie", stolen).Get("/").Body, "@alice:") }
	if !works() {
		t.Fatal("the cookies sign nobody in")
	}
	if b.Fill(b.Open("/logout")); works() {
		t.Error("a copy of the cookies outlived the sign-out")
	}
}
