package app

import (
	"net/http"
	"slices"

	"keymaker/authz"
	"keymaker/internal/browser"
	"keymaker/internal/consent"
	"keymaker/internal/httpx"
	"keymaker/internal/secret"
	"keymaker/internal/web"
	"keymaker/templates"
)

func (a *App) buildRoutes() error {
	cfg := a.config
	set, err := templates.New(templates.Site{Name: cfg.Homeserver.Name, Prefix: a.site.Prefix})
	if err != nil {
		return err
	}
	pages := &browser.Pages{Templates: set, Site: a.site, Log: a.log}
	sessions := &browser.Sessions{Store: a.Store, Site: a.site, Lifetime: cfg.Login.BrowserLifetime, Now: a.now}
	consents := &consent.Service{Store: a.Store, Accounts: a.Accounts, Limiter: a.limiter, Now: a.now}
	oauth := authz.New(authz.Dependencies{
		Site: a.site, Store: a.Store, Keys: a.Keys, Clients: a.Clients, Grants: a.Grants, Consents: consents,
		Sessions: sessions, Pages: pages, HomeserverSecretHash: secret.Hash(cfg.Homeserver.Secret), Now: a.now, Log: a.log,
	})
	people := &web.Handler{
		Site: a.site, Pages: pages, Sessions: sessions, Accounts: a.Accounts, Engine: a.Engine, Consents: consents,
		Responders: map[consent.Kind]web.Responder{consent.Code: oauth},
	}
	a.Routes = slices.Concat(oauth.Routes(), people.Routes(), []httpx.Route{
		{Method: http.MethodGet, Path: "/health", Audience: httpx.Servers, Handler: a.health},
	})
	router, err := a.newRouter(pages, a.Routes)
	if err != nil {
		return err
	}
	a.handler = a.edge(router)
	return nil
}

func (a *App) health(w http.ResponseWriter, r *http.Request) {
	if err := a.Store.Ping(r.Context()); err != nil {
		httpx.Fault(w, r, a.log, err)
		return
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, _ = w.Write([]byte("ok\n"))
}
