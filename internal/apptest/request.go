package apptest

import (
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"testing"
)

// Response is an answer, read to its end.
type Response struct {
	Status int
	Header http.Header
	Body   string
	// JSON is the body if that is a JSON object, and otherwise nil.
	JSON map[string]any

	t testing.TB
}

// String returns a string of the JSON object, or "".
func (r *Response) String(key string) string {
	value, _ := r.JSON[key].(string)
	return value
}

// Expect fails the test unless the answer has this status.
func (r *Response) Expect(status int) *Response {
	r.t.Helper()
	if r.Status != status {
		r.t.Fatalf("status %d, want %d: %.1000s", r.Status, status, r.Body)
	}
	return r
}

// ExpectError fails the test unless the answer has this status, and this OAuth error or Matrix errcode.
func (r *Response) ExpectError(status int, code string) *Response {
	r.t.Helper()
	if r.Status != status || (r.String("error") != code && r.String("errcode") != code) {
		r.t.Fatalf("status %d, want %d with %s: %.1000s", r.Status, status, code, r.Body)
	}
	return r
}

// ExpectUnavailable fails the test unless the answer is one on which every client keeps its tokens.
func (r *Response) ExpectUnavailable() {
	r.t.Helper()
	r.Expect(http.StatusServiceUnavailable)
	if r.Header.Get("Retry-After") == "" || !strings.HasPrefix(r.Header.Get("Content-Type"), "text/plain") {
		r.t.Fatalf("want Retry-After and plain text, got %v", r.Header)
	}
}

// Decode reads the JSON body into a value.
func (r *Response) Decode(into any) {
	r.t.Helper()
	if err := json.Unmarshal([]byte(r.Body), into); err != nil {
		r.t.Fatalf("%v: %.1000s", err, r.Body)
	}
}

// Form builds values from pairs of a name and a value. A later pair replaces an earlier one of the same name.
func Form(pairs ...string) url.Values {
	values := url.Values{}
	for i := 0; i < len(pairs); i += 2 {
		values.Set(pairs[i], pairs[i+1])
	}
	return values
}

// Get asks for one of the server's paths. Like its kin, it keeps no cookies and follows no redirect.
func (s *Server) Get(path string) *Response {
	s.t.Helper()
	return s.Send(http.MethodGet, path, "")
}

// PostForm posts pairs of a name and a value.
func (s *Server) PostForm(path string, pairs ...string) *Response {
	s.t.Helper()
	return s.With("Content-Type", "application/x-www-form-urlencoded").Send(http.MethodPost, path, Form(pairs...).Encode())
}

// SendJSON sends a value as JSON.
func (s *Server) SendJSON(method, path string, body any) *Response {
	s.t.Helper()
	encoded, err := json.Marshal(body)
	s.Must(err)
	return s.With("Content-Type", "application/json").Send(method, path, string(encoded))
}

// Send sends a body as it is.
func (s *Server) Send(method, path, body string) *Response {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.URL+path, strings.NewReader(body))
	s.Must(err)
	response, err := s.RoundTrip(request)
	s.Must(err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	s.Must(err)
	answer := &Response{Status: response.StatusCode, Header: response.Header, Body: string(text), t: s.t}
	_ = json.Unmarshal(text, &answer.JSON) // pages are not JSON
	return answer
}

// RoundTrip carries any request to this server, as a reverse proxy would. So the issuer can be any URL.
func (s *Server) RoundTrip(request *http.Request) (*http.Response, error) {
	forwarded := request.Clone(request.Context())
	forwarded.Host, forwarded.URL.Scheme, forwarded.URL.Host = request.URL.Host, "http", s.Address
	maps.Copy(forwarded.Header, s.header)
	response, err := s.transport.RoundTrip(forwarded)
	if err == nil {
		response.Request = request
	}
	return response, err
}
