// Package peer carries, in a context, where a request came from: for limits, and to show to the user.
package peer

import (
	"context"
	"net/netip"
)

// Peer is the far end of a request. It is zero for work that no request caused.
type Peer struct {
	IP        netip.Addr
	UserAgent string
}

type contextKey struct{}

// With returns a context that carries the peer.
func With(ctx context.Context, peer Peer) context.Context {
	return context.WithValue(ctx, contextKey{}, peer)
}

// From returns the peer of a context.
func From(ctx context.Context) Peer {
	peer, _ := ctx.Value(contextKey{}).(Peer)
	return peer
}

// Address spells the IP address, or is empty without one.
func (p Peer) Address() string {
	if !p.IP.IsValid() {
		return ""
	}
	return p.IP.String()
}

// Host names what one subscriber holds: an IPv4 address, or an IPv6 /64.
func (p Peer) Host() string { return p.prefix(32, 64) }

// Network names what one organisation easily holds: an IPv4 /24, or an IPv6 /48.
func (p Peer) Network() string { return p.prefix(24, 48) }

func (p Peer) prefix(v4Bits, v6Bits int) string {
	if p.IP.Is4() {
		return netip.PrefixFrom(p.IP, v4Bits).Masked().String()
	}
	return netip.PrefixFrom(p.IP, v6Bits).Masked().String()
}
