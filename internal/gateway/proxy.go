package gateway

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/httputil"
	"net/netip"
	"net/url"
	"strings"
	"sync"
	"time"

	"keymaker/internal/errcode"
	"keymaker/internal/httpx"
)

const (
	dialTimeout = 10 * time.Second
	// Shorter than servers keep an idle connection, so that a request seldom meets one that is closing.
	idleTimeout     = 30 * time.Second
	idleConnections = 256
	maxAnswerHeader = 256 << 10
	copyBufferSize  = 32 << 10
)

var errLoop = errors.New("a request that we passed on came back to us: homeserver.url must lead to Synapse itself")

// Proxy streams requests to the homeserver. It checks no token.
type Proxy struct {
	target         *url.URL
	trustedProxies []netip.Prefix
	log            *slog.Logger
	reverse        httputil.ReverseProxy
}

// NewProxy returns a proxy to the homeserver at a base URL.
func NewProxy(homeserverURL string, trustedProxies []netip.Prefix, log *slog.Logger) (*Proxy, error) {
	target, err := url.Parse(strings.TrimRight(homeserverURL, "/"))
	if err != nil {
		return nil, err
	}
	p := &Proxy{target: target, trustedProxies: trustedProxies, log: log}
	p.reverse = httputil.ReverseProxy{
		Rewrite: p.rewrite, ErrorHandler: p.fail, FlushInterval: -1, BufferPool: &buffers{},
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn),
		// It sets no limit on waiting for an answer: a long poll takes as long as its client asks.
		Transport: &http.Transport{
			DialContext: (&net.Dialer{Timeout: dialTimeout}).DialContext, TLSHandshakeTimeout: dialTimeout,
			IdleConnTimeout: idleTimeout, MaxIdleConnsPerHost: idleConnections,
			MaxResponseHeaderBytes: maxAnswerHeader, DisableCompression: true,
		},
	}
	return p, nil
}

// forward passes a request on. correct may change the answer, or return an error in its place.
func (p *Proxy) forward(w http.ResponseWriter, r *http.Request, correct func(*http.Response) error) {
	if isPrivate(r.URL) {
		p.fail(w, r, errcode.ErrNoRoute)
		return
	}
	if cameFromUs(r) {
		p.fail(w, r, errLoop)
		return
	}
	// This stops Go from guessing the type of an answer that names none.
	w.Header()["Content-Type"] = nil
	reverse := p.reverse
	reverse.ModifyResponse = correct
	reverse.ServeHTTP(w, r)
}

// fail answers in the homeserver's place. A fault is plain text, because some clients sign out on any error in JSON.
func (p *Proxy) fail(w http.ResponseWriter, r *http.Request, err error) {
	httpx.AllowAnyOrigin(w.Header())
	w.Header().Set("Cache-Control", "no-store")
	if errcode.Of(err) != nil {
		errcode.Write(w, r, p.log, err)
		return
	}
	// A cancelled request is no fault: the client has left, or we are shutting down.
	if !errors.Is(r.Context().Err(), context.Canceled) {
		httpx.LogFault(r, p.log, fmt.Errorf("pass a request to the homeserver: %w", err))
	}
	httpx.Unavailable(w, "The homeserver is unavailable for the moment. Try again shortly.")
}

// buffers lends a buffer only while a body is being copied, so a waiting poll holds none.
type buffers struct{ pool sync.Pool }

func (b *buffers) Get() []byte {
	if buffer, found := b.pool.Get().(*[copyBufferSize]byte); found {
		return buffer[:]
	}
	return make([]byte, copyBufferSize)
}

func (b *buffers) Put(buffer []byte) { b.pool.Put((*[copyBufferSize]byte)(buffer)) }
