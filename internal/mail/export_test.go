package mail

import (
	"context"
	"net"
)

// DialInstead sends s's connections to a loopback address, so that a test can
// name a remote host without reaching one.
func (s *Sender) DialInstead(address string) {
	s.dial = func(ctx context.Context, network, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, address)
	}
}
