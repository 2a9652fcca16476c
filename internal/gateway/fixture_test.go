package gateway_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"keymaker/internal/apptest"
	"keymaker/internal/config"
	"keymaker/internal/httpx"
	"keymaker/storage"
)

const (
	v3     = "/_matrix/client/v3"
	whoami = v3 + "/account/whoami"
)

// fixture is a gateway in front of a homeserver that the test scripts. The tests in e2e/ use the real one.
type fixture struct {
	*apptest.Server
	main       *apptest.Server
	homeserver *httptest.Server
	arrivals   atomic.Int32
}

func start(t *testing.T, homeserver http.HandlerFunc, changes ...func(*config.Config)) *fixture {
	t.Helper()
	f := &fixture{}
	f.main = apptest.Start(t, append(changes, apptest.WithGateway, func(cfg *config.Config) {
		standIn, _ := url.Parse(cfg.Homeserver.URL)
		provisioning := httputil.NewSingleHostReverseProxy(standIn)
		f.homeserver = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if httpx.Bearer(r) == apptest.HomeserverSecret {
				provisioning.ServeHTTP(w, r)
				return
			}
			f.arrivals.Add(1)
			homeserver(w, r)
		}))
		t.Cleanup(f.homeserver.Close)
		cfg.Homeserver.URL = f.homeserver.URL
	})...)
	f.Server = f.main.Gateway()
	return f
}

func (f *fixture) signIn(name string) (*storage.User, apptest.Tokens) {
	user := f.main.AddUser(name)
	return user, f.main.NewClient().Issue(user, apptest.Scope("PHONE"))
}

// arrival is a request as the homeserver saw it.
type arrival struct {
	Method, Target, Body string
	Header               http.Header
}

func echo(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	w.Header().Set("Access-Control-Allow-Origin", "*")
	httpx.JSON(w, http.StatusOK, arrival{Method: r.Method, Target: r.RequestURI, Body: string(body), Header: r.Header})
}

func arrived(response *apptest.Response) (seen arrival) {
	response.Expect(http.StatusOK).Decode(&seen)
	return seen
}

// raw sends a target and headers as they are, where Go's client would tidy them.
func (f *fixture) raw(target string, headers ...string) (status int, body []byte) {
	connection, err := net.Dial("tcp", f.Address)
	f.Must(err)
	defer connection.Close()
	_, err = fmt.Fprintf(connection, "GET %s HTTP/1.1\r\n%s\r\n\r\n", target, strings.Join(append(headers, "Host: matrix.example.org"), "\r\n"))
	f.Must(err)
	response, err := http.ReadResponse(bufio.NewReader(connection), nil)
	f.Must(err)
	body, err = io.ReadAll(response.Body)
	f.Must(err)
	return response.StatusCode, body
}
