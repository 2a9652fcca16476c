package app

import (
	"context"
	"net"
	"net/http"

	"keymaker/internal/httpx"
	"keymaker/internal/observe"
)

func (a *App) buildObserver() {
	if a.config.Metrics.Listen != "" {
		a.observer.Metrics = observe.NewMetrics(a.Store, a.now)
	}
	if a.config.Log.Level == "debug" {
		a.observer.AccessLog = a.log
	}
}

// identified gives an ID to the requests that do not pass the edge.
func identified(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		next.ServeHTTP(w, r.WithContext(observe.Identify(r.Context(), w.Header())))
	})
}

func (a *App) serveMetrics(ctx context.Context, listener net.Listener) error {
	if listener == nil {
		return nil
	}
	router := http.NewServeMux()
	router.Handle("GET /metrics", a.observer.Metrics)
	router.HandleFunc("GET /health", a.health)
	router.HandleFunc("GET /ready", a.ready)
	server := a.newServer(router)
	server.ReadTimeout, server.WriteTimeout = readTimeout, writeTimeout
	a.log.InfoContext(ctx, "serving metrics", "listen", listener.Addr().String())
	return serve(ctx, server, listener)
}

// ready is health, until a shutdown begins. It does not ask the homeserver, whose outage no other replica would escape.
func (a *App) ready(w http.ResponseWriter, r *http.Request) {
	if a.stopping.Load() {
		httpx.Unavailable(w, "The server is shutting down.")
		return
	}
	a.health(w, r)
}
