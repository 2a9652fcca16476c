package apptest

import (
	"net"

	"keymaker/internal/config"
)

// WithGateway gives a server a gateway, on a port of its own.
func WithGateway(cfg *config.Config) { cfg.Gateway.Listen = "127.0.0.1:0" }

// Gateway returns the same server for a caller whose requests go to the gateway. It lasts until a restart.
func (s *Server) Gateway() *Server {
	through := *s.instance
	through.URL, through.Address = "http://"+s.gatewayAddress, s.gatewayAddress
	return &Server{instance: &through, t: s.t, header: s.header}
}

func (s *Server) listenForGateway() net.Listener {
	s.t.Helper()
	if s.Config.Gateway.Listen == "" {
		return nil
	}
	listener, err := new(net.ListenConfig).Listen(s.t.Context(), "tcp", s.Config.Gateway.Listen)
	s.Must(err)
	s.gatewayAddress = listener.Addr().String()
	return listener
}
