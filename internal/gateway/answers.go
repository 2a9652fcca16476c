package gateway

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"time"

	"keymaker/internal/grant"
)

const (
	maxCapabilities = 1 << 20
	// Synapse counts a token's life in whole seconds, and so ends it a little before we do.
	expiryMargin = 2 * time.Second
)

// correct changes the answers that would mislead a client. Held is nil unless the request has a token of ours.
func (g *Gateway) correct(r *http.Request, held *grant.Held, answer *http.Response) error {
	status := answer.StatusCode
	switch {
	case status >= http.StatusInternalServerError && authMetadata.MatchString(r.URL.Path):
		// Clients ask for this before they refresh, and some sign out on any error in JSON.
		return fmt.Errorf("the homeserver answered auth_metadata with status %d", status)
	case held == nil:
		return nil
	case status == http.StatusUnauthorized:
		return g.explain(r, held)
	case status == http.StatusOK && r.Method == http.MethodGet && capabilities.MatchString(r.URL.Path):
		return g.correctCapabilities(r, held, answer)
	}
	return nil
}

// explain serves a token that ran out, or whose user was locked, between our check and Synapse's.
// Synapse would tell its client to discard the session.
func (g *Gateway) explain(r *http.Request, held *grant.Held) error {
	if _, err := g.admit(r); err != nil {
		return err
	}
	if err := held.Token.ValidAt(g.Grants.Now().Add(expiryMargin)); errors.Is(err, grant.ErrExpired) {
		return err
	}
	return nil
}

func (g *Gateway) correctCapabilities(r *http.Request, held *grant.Held, answer *http.Response) error {
	ours, err := g.Capabilities(r.Context(), held)
	if err != nil {
		return err
	}
	var document, listed map[string]json.RawMessage
	if err := json.NewDecoder(io.LimitReader(answer.Body, maxCapabilities)).Decode(&document); err != nil {
		return fmt.Errorf("read the homeserver's capabilities: %w", err)
	}
	if json.Unmarshal(document["capabilities"], &listed) != nil || listed == nil {
		return errors.New("the homeserver's answer to /capabilities lists none")
	}
	for name, enabled := range ours {
		listed[name] = fmt.Appendf(nil, `{"enabled":%t}`, enabled)
	}
	if document["capabilities"], err = json.Marshal(listed); err != nil {
		return err
	}
	body, err := json.Marshal(document)
	if err != nil {
		return err
	}
	_ = answer.Body.Close()
	answer.Body, answer.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
	answer.Header.Set("Content-Length", strconv.Itoa(len(body)))
	return nil
}
