package mail

import (
	"context"
	"errors"
	"fmt"
)

// Probe connects and signs in to the server as Send would, and sends nothing.
func (s *Sender) Probe(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	client, err := s.client(ctx)
	if err == nil {
		err = client.DialWithContext(ctx)
	}
	if err != nil {
		return fmt.Errorf("reach the mail server %s: %w", s.host, errors.Join(ctx.Err(), err))
	}
	_ = client.Close() // a failed QUIT loses nothing
	return nil
}
