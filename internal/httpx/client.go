package httpx

import (
	"net/http"
	"time"
)

// Limits on a call to a server that the operator named.
const (
	callTimeout = 10 * time.Second
	maxAnswer   = 1 << 20
)

// NewClient returns a client for the servers that the operator named. It reads only so much, waits only so long,
// and follows no redirect, which could carry a secret elsewhere.
func NewClient() *http.Client { return NewClientOver(http.DefaultTransport) }

// NewClientOver is NewClient with a transport of the caller's choice.
func NewClientOver(transport http.RoundTripper) *http.Client {
	return &http.Client{
		Timeout:       callTimeout,
		Transport:     boundedTransport{transport},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

type boundedTransport struct{ next http.RoundTripper }

func (t boundedTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := t.next.RoundTrip(request)
	if err == nil {
		response.Body = http.MaxBytesReader(nil, response.Body, maxAnswer)
	}
	return response, err
}
