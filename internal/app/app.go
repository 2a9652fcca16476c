// Package app puts Keymaker together: it turns a configuration into services, a route table and listeners,
// runs the background work, and shuts it all down.
package app

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/gorilla/mux"

	"keymaker/internal/account"
	"keymaker/internal/adminapi"
	"keymaker/internal/browser"
	"keymaker/internal/clients"
	"keymaker/internal/config"
	"keymaker/internal/courier"
	"keymaker/internal/directory"
	"keymaker/internal/gateway"
	"keymaker/internal/grant"
	"keymaker/internal/homeserver"
	"keymaker/internal/homeserver/synapse"
	"keymaker/internal/httpx"
	"keymaker/internal/keys"
	"keymaker/internal/login"
	"keymaker/internal/login/factor"
	"keymaker/internal/login/invitation"
	"keymaker/internal/login/rescue"
	"keymaker/internal/login/upstream"
	"keymaker/internal/matrixapi"
	"keymaker/internal/observe"
	"keymaker/internal/ratelimit"
	"keymaker/internal/validation"
	"keymaker/storage"
	"keymaker/templates"
)

// Options is what an App takes from its surroundings.
type Options struct {
	// Log defaults to slog's default logger, and Now to the system's clock.
	Log *slog.Logger
	Now func() time.Time
}

// App is one Keymaker.
type App struct {
	Store       *storage.Store
	Keys        *keys.Ring
	Homeserver  *homeserver.Sync
	Accounts    *account.Service
	Grants      *grant.Service
	Clients     *clients.Registry
	Engine      *login.Engine
	Validations *validation.Service
	Invitations invitation.Stage
	Factors     *factor.Service
	Rescue      rescue.Stage
	Courier     *courier.Courier
	// Routes is every route of the main listener.
	Routes []httpx.Route

	config    *config.Config
	site      httpx.Site
	master    *keys.Master
	limiter   *ratelimit.Limiter
	handler   http.Handler
	templates *templates.Set
	logo      *browser.Logo
	directory *directory.Directory
	upstream  upstream.Stage
	admin     *adminapi.Handler
	matrix    *matrixapi.Handler
	observer  observe.Requests
	stopping  atomic.Bool
	log       *slog.Logger
	now       func() time.Time

	// Both are nil without a homeserver.
	gateway       *gateway.Gateway
	gatewayRouter *mux.Router
}

// New opens the database and builds the services. It listens on nothing, so commands use it too.
func New(ctx context.Context, cfg *config.Config, options Options) (*App, error) {
	a := &App{config: cfg, log: options.Log, now: options.Now}
	if a.log == nil {
		a.log = slog.Default()
	}
	a.log = observe.WithIDs(a.log)
	if a.now == nil {
		a.now = time.Now
	}
	var err error
	if a.site, err = httpx.NewSite(cfg.Server.Issuer); err != nil {
		return nil, cfg.Problem("server.issuer", err.Error())
	}
	if a.master, err = keys.NewMaster(cfg.Keys.MasterSecret); err != nil {
		return nil, cfg.Problem("keys.master_secret", err.Error())
	}
	if a.Store, err = storage.Open(ctx, cfg.Database.URL); err != nil {
		return nil, cfg.Problem("database.url", err.Error())
	}
	if err := a.build(ctx); err != nil {
		return nil, errors.Join(err, a.Close())
	}
	return a, nil
}

// Close lets the messages and homeserver calls under way finish, and closes the database.
func (a *App) Close() error {
	if a.Homeserver != nil {
		a.Homeserver.Wait()
	}
	if a.Courier != nil {
		a.Courier.Wait()
	}
	return a.Store.Close()
}

func (a *App) build(ctx context.Context) error {
	if err := a.recognise(ctx); err != nil {
		return err
	}
	a.buildObserver()
	a.buildServices()
	if err := a.buildMessages(); err != nil {
		return err
	}
	if err := a.buildEngine(); err != nil {
		return err
	}
	return a.buildRoutes()
}

// recognise stops the start if this database was made with another secret or for another server.
// Going on would refuse every token, and so sign everyone out.
func (a *App) recognise(ctx context.Context) error {
	var err error
	if a.Keys, err = keys.OpenRing(ctx, a.Store, a.master, a.now); errors.Is(err, keys.ErrWrongMaster) {
		return a.config.Problem("keys.master_secret", err.Error()+"; put the original secret back")
	} else if err != nil {
		return err
	}
	name, err := a.Store.Pin(ctx, "server_name", a.config.Homeserver.Name)
	if err == nil && name != a.config.Homeserver.Name {
		err = a.config.Problem("homeserver.name", fmt.Sprintf("this database holds the accounts of %q; use that name, or a new database", name))
	}
	return err
}

func (a *App) buildServices() {
	cfg := a.config
	serverName := account.ServerName(cfg.Homeserver.Name)
	a.limiter = &ratelimit.Limiter{Store: a.Store, Master: a.master, Now: a.now, Disabled: !cfg.RateLimit.Enabled}
	a.Homeserver = &homeserver.Sync{Store: a.Store, Now: a.now, Log: a.log}
	if cfg.Homeserver.URL != "" {
		a.Homeserver.Server = synapse.New(cfg.Homeserver.URL, cfg.Homeserver.Secret)
	}
	a.Accounts = &account.Service{
		Store: a.Store, Homeserver: a.Homeserver, Hasher: account.NewHasher(), Master: a.master, ServerName: serverName, Now: a.now, Log: a.log,
	}
	a.Grants = &grant.Service{
		Store: a.Store, Keys: a.Keys, Homeserver: a.Homeserver, ServerName: serverName, Now: a.now,
		SignedIn:  a.observer.Metrics.CountSignIn,
		Lifetimes: grant.Lifetimes{Access: cfg.Tokens.AccessLifetime, RefreshGrace: cfg.Tokens.RefreshGrace, IdleLimit: cfg.Tokens.RefreshIdleLimit},
	}
	a.Clients = &clients.Registry{
		Store: a.Store, Limiter: a.limiter, Static: staticClients(cfg.Clients), Now: a.now,
		AllowLocalhost: cfg.OAuth.AllowLocalhostClients || a.site.Loopback,
	}
}
