//go:build e2e

package harness

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
)

// HTTP follows no redirects, since real clients register addresses outside this machine.
// It keeps no connections, since servers restart.
var HTTP = &http.Client{
	Timeout:       patience,
	Transport:     &http.Transport{DisableKeepAlives: true, TLSClientConfig: trustLoopback()},
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// Reply is a response that has been read in full.
type Reply struct {
	Status int
	Header http.Header
	Body   []byte
}

func (r Reply) String() string { return fmt.Sprintf("%d %s", r.Status, r.Body) }

// Want ends the test unless the reply has this status.
func (r Reply) Want(t testing.TB, status int) Reply {
	t.Helper()
	if r.Status != status {
		t.Fatalf("got %s, want status %d", r, status)
	}
	return r
}

// WantError ends the test unless the reply is a 400 with this OAuth error.
func (r Reply) WantError(t testing.TB, code string) {
	t.Helper()
	if r.Status != http.StatusBadRequest || r.Field("error") != code {
		t.Fatalf("got %s, want 400 %s", r, code)
	}
}

// Decode reads the body as JSON.
func (r Reply) Decode(t testing.TB, into any) {
	t.Helper()
	if err := json.Unmarshal(r.Body, into); err != nil {
		t.Fatalf("%v in %s", err, r)
	}
}

// Field is a top-level string of a JSON body, or "" if there is none.
func (r Reply) Field(name string) string {
	var fields map[string]any
	_ = json.Unmarshal(r.Body, &fields)
	value, _ := fields[name].(string)
	return value
}

// Send makes a request. A network error fails the test without ending it, so that any
// goroutine may call this.
func Send(t testing.TB, request *http.Request) Reply {
	t.Helper()
	response, err := HTTP.Do(request)
	if err != nil {
		t.Error(err)
		return Reply{}
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		t.Error(err)
	}
	return Reply{Status: response.StatusCode, Header: response.Header, Body: body}
}

// Get fetches a URL, with a bearer token unless that is empty.
func Get(t testing.TB, target, token string) Reply {
	t.Helper()
	return SendJSON(t, http.MethodGet, target, token, nil)
}

// SendJSON sends body, unless it is nil, with a bearer token, unless that is empty.
func SendJSON(t testing.TB, method, target, token string, body any) Reply {
	t.Helper()
	if body == nil {
		return SendBytes(t, method, target, token, "", nil)
	}
	encoded, err := json.Marshal(body)
	Must(t, err)
	return SendBytes(t, method, target, token, "application/json", encoded)
}

// SendBytes sends a body as it is. An empty token or content type is left out.
func SendBytes(t testing.TB, method, target, token, contentType string, body []byte) Reply {
	t.Helper()
	request, err := http.NewRequest(method, target, bytes.NewReader(body))
	Must(t, err)
	if contentType != "" {
		request.Header.Set("Content-Type", contentType)
	}
	return Send(t, withBearer(request, token))
}

// PostForm posts a form as an OAuth client does.
func PostForm(t testing.TB, target string, form url.Values) Reply {
	t.Helper()
	return Send(t, formRequest(t, target, form))
}

func formRequest(t testing.TB, target string, form url.Values) *http.Request {
	t.Helper()
	request, err := http.NewRequest(http.MethodPost, target, strings.NewReader(form.Encode()))
	Must(t, err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	return request
}

func withBearer(request *http.Request, token string) *http.Request {
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	return request
}
