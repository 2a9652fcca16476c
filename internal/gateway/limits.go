package gateway

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"keymaker/internal/errcode"
	"keymaker/internal/grant"
	"keymaker/internal/macaroon"
)

var errBeyondLimits = errcode.New(http.StatusForbidden, "M_FORBIDDEN", "This token is limited to reading or to one room, and cannot make this request.")

// applyLimits returns the request as the homeserver is to get it: never with a token that has limits.
func (g *Gateway) applyLimits(r *http.Request, held *grant.Held) (*http.Request, error) {
	if held == nil || !held.Token.Limited() {
		if carriesLimited(r, held) {
			return withoutToken(r), nil
		}
		return r, nil
	}
	// A delayed event would be sent after the token has ended.
	if !permits(held.Token.Limits, r) || slices.ContainsFunc(parameters(r), isDelay) {
		return nil, errBeyondLimits
	}
	standIn, err := g.Grants.StandIn(held)
	if err != nil {
		return nil, err
	}
	outgoing := withoutToken(r)
	outgoing.Header.Set("Authorization", "Bearer "+standIn)
	if held.Token.ReadOnly && isLongPoll(r.URL.Path) {
		// A sync marks its user as online, unless it says otherwise.
		others := slices.DeleteFunc(parameters(outgoing), func(parameter string) bool { return nameOf(parameter) == "set_presence" })
		outgoing.URL.RawQuery = strings.Join(append([]string{"set_presence=offline"}, others...), "&")
	}
	return outgoing, nil
}

// carriesLimited finds a token with limits that was not checked: beside another, or on a path that takes none.
func carriesLimited(r *http.Request, checked *grant.Held) bool {
	var tokens []string
	for _, value := range r.Header.Values("Authorization") {
		_, token, _ := strings.Cut(value, " ")
		tokens = append(tokens, strings.TrimSpace(token))
	}
	for _, parameter := range parameters(r) {
		if token, found := tokenIn(parameter); found {
			tokens = append(tokens, token)
		}
	}
	return (checked == nil || len(tokens) > 1) && slices.ContainsFunc(tokens, func(raw string) bool {
		token, err := macaroon.Inspect(raw)
		return err == nil && token.Limited()
	})
}

func isDelay(parameter string) bool { return strings.HasSuffix(nameOf(parameter), "delay") }

func nameOf(parameter string) string {
	name, _, _ := strings.Cut(parameter, "=")
	name, _ = url.QueryUnescape(name)
	return name
}
