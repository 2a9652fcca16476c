// Package demo runs a throw-away Keymaker and signs in to it, playing the app,
// the user and the homeserver.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"keymaker/internal/account"
	"keymaker/internal/app"
	"keymaker/internal/config"
	"keymaker/internal/secret"
)

const (
	username   = "alice"
	serverName = "example.org"
)

// Options say where the demo writes, and whether it stays for a browser.
type Options struct {
	Out  io.Writer
	Log  *slog.Logger
	Once bool
}

// Run walks through a sign-in and then, unless Once is set, serves until ctx
// ends. It leaves nothing behind.
func Run(ctx context.Context, options Options) error {
	folder, err := os.MkdirTemp("", "keymaker-demo-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	defer listener.Close()

	cfg := config.Default()
	cfg.Server.Listen = listener.Addr().String()
	cfg.Server.Issuer = cfg.LocalURL()
	cfg.Database.URL = filepath.Join(folder, "keymaker.db")
	cfg.Keys.MasterSecret = secret.New() + secret.New()
	cfg.Homeserver = config.Homeserver{Name: serverName, Secret: secret.New()}
	server, err := app.New(ctx, cfg, app.Options{Log: options.Log})
	if err != nil {
		return err
	}
	defer server.Close()
	password := secret.New()
	if _, err := server.Accounts.Create(ctx, account.NewUser{Name: username, Password: password}); err != nil {
		return err
	}

	ctx, stop := context.WithCancel(ctx)
	served := make(chan error, 1)
	go func() {
		defer stop()
		served <- server.Serve(ctx, app.Listeners{Main: listener})
	}()
	err = present(ctx, cfg, password, options)
	stop()
	return errors.Join(err, <-served)
}

func present(ctx context.Context, cfg *config.Config, password string, options Options) error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	defer listener.Close()
	home := "http://" + listener.Addr().String()
	c := &client{issuer: cfg.Server.Issuer, redirectURI: home + callbackPath, homeserverSecret: cfg.Homeserver.Secret}

	_, _ = fmt.Fprintf(options.Out, "A throw-away Keymaker for %s is running at %s\n", serverName, c.issuer)
	if err := (&walk{out: options.Out, client: c, password: password}).run(ctx); err != nil {
		return err
	}
	_, _ = fmt.Fprintln(options.Out, "\nEvery step passed.")
	if options.Once {
		return nil
	}

	site := &http.Server{Handler: newSite(c), ReadHeaderTimeout: 10 * time.Second}
	defer context.AfterFunc(ctx, func() { _ = site.Close() })()
	_, _ = fmt.Fprintf(options.Out, invitation, home, username, password)
	if err := site.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

const invitation = `
Now do the same in a browser:

   %s/

   username       %s
   password       %s

Press Ctrl-C to stop, and delete the demo's data.
`
