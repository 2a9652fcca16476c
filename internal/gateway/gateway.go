// Package gateway is the optional front door to the homeserver. It checks our tokens on the way in,
// streams each request through, and corrects the few answers that delegation makes untrue.
package gateway

import (
	"context"
	"net/http"
	"strings"

	"keymaker/internal/grant"
)

// Dependencies is what a Gateway needs.
type Dependencies struct {
	Homeserver *Proxy
	Grants     *grant.Service
	// Capabilities says, of those that are ours to decide, which are enabled.
	Capabilities func(context.Context, *grant.Held) (map[string]bool, error)
}

// Gateway serves every request that is the homeserver's to answer.
type Gateway struct {
	Dependencies
	stopping context.Context
	stop     context.CancelFunc
}

// New returns a gateway.
func New(dependencies Dependencies) *Gateway {
	g := &Gateway{Dependencies: dependencies}
	g.stopping, g.stop = context.WithCancel(context.Background())
	return g
}

// EndPolls answers every long poll, now and from now on, with a 503. A shutdown would otherwise wait for them.
func (g *Gateway) EndPolls() { g.stop() }

func (g *Gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if isLongPoll(r.URL.Path) {
		ctx, cancel := context.WithCancel(r.Context())
		defer cancel()
		defer context.AfterFunc(g.stopping, cancel)()
		r = r.WithContext(ctx)
	}
	held, err := g.admit(r)
	outgoing := r
	if err == nil {
		outgoing, err = g.applyLimits(r, held)
	}
	switch {
	case err == nil:
		g.Homeserver.forward(w, outgoing, func(answer *http.Response) error { return g.correct(r, held, answer) })
	case grant.IsRefusal(err) && mayBePublic(r):
		// Whether these need a token is up to the homeserver's settings, so it is asked without one.
		g.Homeserver.forward(w, withoutToken(r), func(answer *http.Response) error {
			if answer.StatusCode == http.StatusUnauthorized {
				return err
			}
			return g.correct(r, nil, answer)
		})
	default:
		g.Homeserver.fail(w, r, err)
	}
}

func isLongPoll(path string) bool {
	return strings.HasPrefix(path, clientAPI) && (strings.HasSuffix(path, "/sync") || strings.HasSuffix(path, "/events"))
}
