package app

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"keymaker/internal/httpx"
)

const (
	headerTimeout   = 10 * time.Second
	readTimeout     = 20 * time.Second
	requestTimeout  = 30 * time.Second
	writeTimeout    = 60 * time.Second
	idleTimeout     = 2 * time.Minute
	shutdownTimeout = 20 * time.Second
)

// Serve answers requests until the context ends. It then lets those under way finish, and writes what is pending.
func (a *App) Serve(ctx context.Context, listeners Listeners) error {
	defer tuneMemory()()
	listeners, err := a.secure(listeners)
	if err != nil {
		return err
	}
	work, stopWork := context.WithCancel(context.WithoutCancel(ctx))
	var workers sync.WaitGroup
	a.startWork(work, &workers)

	servers, ctx := errgroup.WithContext(ctx)
	context.AfterFunc(ctx, func() { a.stopping.Store(true) })
	main := a.newServer(a.handler)
	main.ReadTimeout, main.WriteTimeout = readTimeout, writeTimeout
	// The main listener stops last, because Synapse asks it about the tokens of the gateway's requests.
	mainCtx, stopMain := context.WithCancel(context.WithoutCancel(ctx))
	servers.Go(func() error { return serve(mainCtx, main, listeners.Main) })
	servers.Go(func() error { return a.serveMetrics(mainCtx, listeners.Metrics) })
	servers.Go(func() error {
		defer stopMain()
		return a.serveGateway(ctx, listeners.Gateway)
	})
	a.log.InfoContext(ctx, "serving", "issuer", a.site.Issuer, "listen", listeners.Main.Addr().String())
	err = servers.Wait()

	stopWork()
	workers.Wait()
	final, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTimeout)
	defer cancel()
	return errors.Join(err, a.Grants.RecordSightings(final))
}

func (a *App) newServer(handler http.Handler) *http.Server {
	// With force_http2, Synapse speaks HTTP/2 without TLS.
	protocols := new(http.Protocols)
	protocols.SetHTTP1(true)
	protocols.SetHTTP2(true)
	protocols.SetUnencryptedHTTP2(true)
	return &http.Server{
		Handler: httpx.LimitHeaders(handler), Protocols: protocols, MaxHeaderBytes: httpx.MaxHeader,
		ReadHeaderTimeout: headerTimeout, IdleTimeout: idleTimeout,
		ErrorLog: slog.NewLogLogger(a.log.Handler(), slog.LevelWarn),
	}
}

func serve(ctx context.Context, server *http.Server, listener net.Listener) error {
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTimeout)
	defer cancel()
	if server.Shutdown(ctx) != nil {
		return server.Close()
	}
	return nil
}
