// Package apptest runs a real Keymaker for a test: on a loopback listener, with a real database,
// a clock that can be advanced, a captured log, and a stand-in for Synapse.
//
// Its methods fail the test when they cannot do their job, so that a test reads as its steps.
package apptest

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"testing"

	"keymaker/internal/app"
	"keymaker/internal/config"
	"keymaker/storage/storagetest"
)

// What every test server is configured with.
const (
	ServerName       = "example.org"
	HomeserverSecret = "the-homeserver-secret-of-every-test-server"
	MasterSecret     = "the-master-secret-of-every-test-server"
)

// Server is a running Keymaker, as one test and one caller see it.
type Server struct {
	*instance
	t      testing.TB
	header http.Header
}

type instance struct {
	*app.App
	Config *config.Config
	// URL is the issuer without its last slash. Whatever its host, requests go to Address.
	URL, Address string
	Clock        *Clock
	Log          *Log
	Faults       *storagetest.Faults
	Synapse      *Synapse

	gatewayAddress string
	transport      *http.Transport
	stop           func()
}

// Start runs a server until the test ends. It trusts loopback as a proxy, so that From can choose the address.
func Start(t testing.TB, changes ...func(*config.Config)) *Server {
	t.Helper()
	s := &Server{t: t, header: http.Header{}, instance: &instance{
		Config: config.Default(), Clock: &Clock{}, Log: &Log{}, Faults: &storagetest.Faults{}, Synapse: startSynapse(t),
		transport: &http.Transport{MaxIdleConnsPerHost: 64}, stop: func() {},
	}}
	listener, cfg := s.listen(), s.Config
	cfg.Server.Issuer, cfg.Server.Listen = "http://"+s.Address+"/", s.Address
	cfg.Server.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}
	cfg.Database.URL, cfg.Keys.MasterSecret = storagetest.URL(t), MasterSecret
	cfg.Homeserver = config.Homeserver{Name: ServerName, URL: s.Synapse.URL, Secret: HomeserverSecret}
	t.Cleanup(func() {
		s.Stop()
		if t.Failed() {
			t.Logf("the server's log:\n%s", s.Log)
		}
	})
	s.serve(listener, changes)
	return s
}

// Stop shuts the server down gracefully, and waits for that.
func (s *Server) Stop() { s.stop() }

// Restart stops the server, and starts it again with the same database, issuer and clock.
func (s *Server) Restart(changes ...func(*config.Config)) {
	s.t.Helper()
	s.Stop()
	s.serve(s.listen(), changes)
}

// In returns the same server for use in a subtest.
func (s *Server) In(t testing.TB) *Server {
	return &Server{instance: s.instance, t: t, header: s.header}
}

// With returns the same server for a caller who sends a header with every request.
func (s *Server) With(name, value string) *Server {
	header := s.header.Clone()
	header.Set(name, value)
	return &Server{instance: s.instance, t: s.t, header: header}
}

// From returns the same server for a caller at an IP address.
func (s *Server) From(ip string) *Server { return s.With("X-Forwarded-For", ip) }

// Bearer returns the same server for a caller who shows a token.
func (s *Server) Bearer(token string) *Server { return s.With("Authorization", "Bearer "+token) }

// Must fails the test on an error.
func (s *Server) Must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *Server) listen() net.Listener {
	s.t.Helper()
	listener, err := new(net.ListenConfig).Listen(s.t.Context(), "tcp", "127.0.0.1:0")
	s.Must(err)
	s.Address = listener.Addr().String()
	return listener
}

func (s *Server) serve(listener net.Listener, changes []func(*config.Config)) {
	s.t.Helper()
	for _, change := range changes {
		change(s.Config)
	}
	s.Must(s.Config.Validate())
	s.URL = strings.TrimSuffix(s.Config.Server.Issuer, "/")
	running := s.open()
	s.App = running
	s.Must(running.Store.Use(s.Faults))
	ctx, cancel := context.WithCancel(context.Background())
	listeners := app.Listeners{Main: listener, Gateway: s.listenForGateway()}
	served := make(chan error, 1)
	go func() { served <- running.Serve(ctx, listeners) }()
	s.stop = sync.OnceFunc(func() {
		s.transport.CloseIdleConnections()
		cancel()
		if err := <-served; err != nil {
			s.t.Errorf("serve: %v", err)
		}
		if err := running.Close(); err != nil {
			s.t.Errorf("close: %v", err)
		}
	})
}

func (s *Server) open() *app.App {
	s.t.Helper()
	ctx := s.t.Context()
	if s.App == nil && s.Config.Keys.MasterSecret == MasterSecret {
		s.Must(seedKeys(ctx, s.Config.Database.URL))
	}
	log := slog.New(slog.NewTextHandler(s.Log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	opened, err := app.New(ctx, s.Config, app.Options{Log: log, Now: s.Clock.Now})
	s.Must(err)
	return opened
}
