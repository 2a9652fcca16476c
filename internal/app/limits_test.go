package app_test

import (
	"bufio"
	"net"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"keymaker/internal/apptest"
	"keymaker/internal/macaroon"
	"keymaker/scopes"
)

// The numbers are those of docs/limits.md, and on purpose not the code's constants.
func TestEachSizeIsAcceptedAtItsLimitAndRefusedBeyond(t *testing.T) {
	t.Parallel()
	s := apptest.Start(t)
	client := s.NewClient()
	token := client.Issue(s.AddUser("alice"), apptest.Scope("A")).Access
	padded := func(start string, size int) string { return start + strings.Repeat("0", size-len(start)) }
	authorizes := func(pairs ...string) bool {
		return apptest.AsksToSignIn(s.NewBrowser().Open(client.AuthorizePath(pairs...)))
	}
	for name, c := range map[string]struct {
		limit   int
		accepts func(size int) bool
	}{
		"body": {64 << 10, func(size int) bool {
			return s.Bearer(apptest.HomeserverSecret).Send(http.MethodPost, "/oauth2/introspect", padded("token="+token+"&pad=", size)).JSON["active"] == true
		}},
		"scope length": {2048, func(size int) bool { return authorizes("scope", padded("openid x", size)) }},
		"scope count":  {32, func(size int) bool { return authorizes("scope", strings.Repeat("openid ", size)) }},
		"device ID":    {255, func(size int) bool { return authorizes("scope", scopes.API+" "+scopes.DevicePrefix+padded("", size)) }},
		"state":        {2048, func(size int) bool { return authorizes("state", padded("", size)) }},
		"nonce":        {512, func(size int) bool { return authorizes("nonce", padded("", size)) }},
		"client name": {200, func(size int) bool {
			return s.Register(map[string]any{"client_name": padded("", size)}).Status == http.StatusCreated
		}},
		"JSON nesting": {32, func(size int) bool {
			nested := strings.Repeat("[", size-1) + strings.Repeat("]", size-1)
			body := `{"type":"m.login.password","user":"alice","password":"` + apptest.Password + `","x":` + nested + `}`
			return s.Send(http.MethodPost, apptest.ClientAPI+"/login", body).Status == http.StatusOK
		}},
		"caveats": {32, func(size int) bool {
			own, err := macaroon.Inspect(token)
			s.Must(err)
			narrowed, err := macaroon.Narrow(token, strings.Split(strings.Repeat(",gen = 1", size-own.OwnCaveats), ",")[1:]...)
			return err == nil && s.Active(narrowed)
		}},
		"token length": {4096, func(size int) bool {
			// Base64 skips some lengths, so this takes the first token that is long enough.
			for zeros := (size-len(token))*3/4 - 40; ; zeros++ {
				narrowed, err := macaroon.Narrow(token, padded("time > ", zeros))
				if err != nil || len(narrowed) >= size {
					return err == nil && s.Active(narrowed)
				}
			}
		}},
		"headers": {32 << 10, func(size int) bool { return headerStatus(t, s, size) != http.StatusRequestHeaderFieldsTooLarge }},
	} {
		if at, beyond := c.accepts(c.limit), c.accepts(c.limit+1); !at || beyond {
			t.Errorf("%s: accepted at %d: %t; beyond: %t", name, c.limit, at, beyond)
		}
	}
}

// headerStatus sends a request of an exact size on a new connection.
func headerStatus(t *testing.T, s *apptest.Server, size int) int {
	address, err := url.Parse(s.URL)
	s.Must(err)
	connection, err := new(net.Dialer).DialContext(t.Context(), "tcp", address.Host)
	s.Must(err)
	defer func() { s.Must(connection.Close()) }()
	const start, end = "GET /health HTTP/1.1\r\nHost: a\r\nX-Padding: ", "\r\n\r\n"
	_, err = connection.Write([]byte(start + strings.Repeat("a", size-len(start+end)) + end))
	s.Must(err)
	response, err := http.ReadResponse(bufio.NewReader(connection), nil)
	s.Must(err)
	s.Must(response.Body.Close())
	return response.StatusCode
}
