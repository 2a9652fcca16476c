// Package synapse calls the API that Synapse offers its authentication service, under /_synapse/mas/.
package synapse

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"keymaker/internal/homeserver"
)

const (
	callTimeout = 10 * time.Second
	maxAnswer   = 1 << 20
)

// Client is one Synapse.
type Client struct {
	base, secret string
	http         *http.Client
}

var _ homeserver.Server = (*Client)(nil)

// New returns a client for the Synapse at a URL, with the secret that the two share.
func New(baseURL, secret string) *Client {
	return &Client{
		base:   strings.TrimRight(baseURL, "/") + "/_synapse/mas/",
		secret: secret,
		http: &http.Client{
			Timeout:   callTimeout,
			Transport: &http.Transport{MaxIdleConnsPerHost: 16, IdleConnTimeout: 30 * time.Second, MaxResponseHeaderBytes: maxAnswer},
			// A redirect would carry the secret elsewhere, and turn a POST into a GET.
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}
}

// refusals maps the error codes that are answers. A 404 with any other code means that the API is not there.
var refusals = map[string]error{
	"M_NOT_FOUND":        homeserver.ErrUnknownUser,
	"M_USER_IN_USE":      homeserver.ErrNameTaken,
	"M_EXCLUSIVE":        homeserver.ErrNameReserved,
	"M_INVALID_USERNAME": homeserver.ErrNameInvalid,
}

func (c *Client) get(ctx context.Context, endpoint, localpart string, answer any) error {
	return c.call(ctx, http.MethodGet, endpoint+"?localpart="+url.QueryEscape(localpart), nil, answer)
}

func (c *Client) post(ctx context.Context, endpoint string, body any) error {
	encoded, err := json.Marshal(body)
	if err != nil {
		return err
	}
	return c.call(ctx, http.MethodPost, endpoint, encoded, &struct{}{})
}

func (c *Client) call(ctx context.Context, method, endpoint string, body []byte, answer any) error {
	request, err := http.NewRequestWithContext(ctx, method, c.base+endpoint, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+c.secret)
	request.Header.Set("Content-Type", "application/json")
	response, err := c.http.Do(request)
	if err != nil {
		if cause, ok := errors.AsType[net.Error](err); ok && cause.Timeout() && method == http.MethodPost {
			return fmt.Errorf("%w: %w", homeserver.ErrUnanswered, err)
		}
		return fmt.Errorf("call the homeserver: %w", err)
	}
	defer func() { _ = response.Body.Close() }()
	decoder := json.NewDecoder(io.LimitReader(response.Body, maxAnswer))
	switch response.StatusCode {
	case http.StatusNoContent:
		return nil
	case http.StatusOK, http.StatusCreated:
		if err := decoder.Decode(answer); err != nil {
			return fmt.Errorf("read the homeserver's answer to %s: %w", endpoint, err)
		}
		return nil
	case http.StatusGatewayTimeout:
		return fmt.Errorf("%w: its proxy answered 504 to %s", homeserver.ErrUnanswered, endpoint)
	}
	var problem struct{ Errcode, Error string }
	_ = decoder.Decode(&problem) // a proxy's error page is not JSON
	if problem.Errcode == "M_FORBIDDEN" && response.StatusCode == http.StatusBadRequest {
		return homeserver.ErrDeviceRefused
	}
	if refusal, known := refusals[problem.Errcode]; known && response.StatusCode < http.StatusInternalServerError {
		return refusal
	}
	return fmt.Errorf("the homeserver answered %d to %s: %.200q%s", response.StatusCode, endpoint, problem.Error, hints[response.StatusCode])
}

var hints = map[int]string{
	http.StatusUnauthorized: "; check that homeserver.secret is the secret in homeserver.yaml",
	http.StatusForbidden:    "; check that homeserver.secret is the secret in homeserver.yaml",
	http.StatusNotFound:     "; check homeserver.url, and that matrix_authentication_service is enabled in homeserver.yaml",
}
