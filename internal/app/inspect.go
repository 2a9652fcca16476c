package app

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"keymaker/internal/config"
	"keymaker/internal/doctor"
	"keymaker/internal/httpx"
	"keymaker/storage"
)

// Check finds what in a configuration would stop a start, short of the database and the sockets, which it leaves alone.
func Check(ctx context.Context, cfg *config.Config, log *slog.Logger) error {
	folder, err := os.MkdirTemp("", "keymaker-check-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	trial := *cfg
	trial.Database.URL = filepath.Join(folder, "trial.db")
	a, err := New(ctx, &trial, Options{Log: log})
	if err != nil {
		return err
	}
	defer a.Close()
	_, err = a.serverTLS()
	return err
}

// Diagnose checks the live deployment of a configuration. The two addresses override what it would take from there.
func Diagnose(ctx context.Context, cfg *config.Config, log *slog.Logger, publicURL, wellKnownHost string) []doctor.Finding {
	if _, err := os.Stat(cfg.Database.URL); err != nil && !storage.IsPostgres(cfg.Database.URL) {
		return doctor.CannotStart(cfg.Problem("database.url", err.Error()+"; if the server has never run, start it"))
	}
	a, err := New(ctx, cfg, Options{Log: log})
	if err != nil {
		return doctor.CannotStart(err)
	}
	defer a.Close()
	base := func(address string) string { return strings.TrimRight(strings.TrimSpace(address), "/") }
	deployment := doctor.Deployment{
		Issuer: cfg.Server.Issuer, Listener: base(cfg.LocalURL()), Synapse: base(cfg.Homeserver.URL), Secret: cfg.Homeserver.Secret,
		PublicURL: base(cmp.Or(publicURL, cfg.Homeserver.PublicURL)),
		WellKnown: base(cmp.Or(wellKnownHost, "https://"+strings.TrimSuffix(cfg.Homeserver.Name, ":"+(&url.URL{Host: cfg.Homeserver.Name}).Port()))),
		Store:     a.Store, Keys: a.Keys, Mail: a.Courier.Mail, Now: a.now, HTTP: httpx.NewClient(), Direct: httpx.NewClientOver(&http.Transport{}), Local: LocalClient(cfg),
	}
	return deployment.Examine(ctx)
}
