package app

import (
	"context"
	"net"
	"net/http"
	"time"

	"keymaker/internal/browser"
	"keymaker/internal/gateway"
)

// buildGateway runs even if no gateway listens, because the main listener passes some Matrix requests on too.
func (a *App) buildGateway(pages *browser.Pages) error {
	cfg := a.config
	if cfg.Homeserver.URL == "" {
		return nil
	}
	proxy, err := gateway.NewProxy(cfg.Homeserver.URL, cfg.Server.TrustedProxies, a.log)
	if err != nil {
		return cfg.Problem("homeserver.url", err.Error())
	}
	a.gateway = gateway.New(gateway.Dependencies{Homeserver: proxy, Grants: a.Grants, Capabilities: a.matrix.Capabilities})
	a.matrix.Homeserver = a.gateway

	if a.gatewayRouter, err = a.newRouter(pages, append(a.matrix.Routes(), a.admin.MatrixRoutes()...)); err != nil {
		return err
	}
	// mux runs middleware only on a match, so the requests that pass through meet none of our limits, and get only an ID.
	a.gatewayRouter.Use(withDeadlines, a.edge)
	a.gatewayRouter.MethodNotAllowedHandler = withDeadlines(a.edge(a.gatewayRouter.MethodNotAllowedHandler))
	a.gatewayRouter.NotFoundHandler = identified(a.admin.Mirror(a.gateway))
	return nil
}

// withDeadlines gives our own routes the timeouts that the main listener has as a whole.
func withDeadlines(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		connection, now := http.NewResponseController(w), time.Now()
		// With no body to read, a read deadline would only cancel the request.
		if r.ContentLength != 0 {
			_ = connection.SetReadDeadline(now.Add(readTimeout))
		}
		_ = connection.SetWriteDeadline(now.Add(writeTimeout))
		next.ServeHTTP(w, r)
	})
}

func (a *App) serveGateway(ctx context.Context, listener net.Listener) error {
	if listener == nil {
		<-ctx.Done()
		return nil
	}
	server := a.newServer(a.observer.Watch(a.gatewayRouter, a.gatewayRouter, "homeserver"))
	server.RegisterOnShutdown(a.gateway.EndPolls)
	a.log.InfoContext(ctx, "serving the gateway", "listen", listener.Addr().String())
	return serve(ctx, server, listener)
}
