package clients

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"keymaker/internal/ratelimit"
	"keymaker/internal/secret"
	"keymaker/storage"
)

// A repeated registration is written down only this often: Element Web sends one on every visit.
const renewalStep = 24 * time.Hour

// ErrUnknown means that no client has the ID.
var ErrUnknown = errors.New("the client is not registered")

// Registry finds and registers clients.
type Registry struct {
	Store   *storage.Store
	Limiter *ratelimit.Limiter
	Static  map[string]*Client
	// AllowLocalhost admits web clients on http://localhost, for development.
	AllowLocalhost bool
	Now            func() time.Time
}

// Find returns a client, or fails with ErrUnknown.
func (r *Registry) Find(ctx context.Context, id string) (*Client, error) {
	if client, static := r.Static[id]; static {
		return client, nil
	}
	if !storage.IsID(id) {
		return nil, ErrUnknown
	}
	row, err := r.Store.Client(ctx, id)
	if errors.Is(err, storage.ErrNotFound) {
		return nil, ErrUnknown
	}
	if err != nil {
		return nil, err
	}
	return FromRow(*row)
}

// FromRow reads a registered client.
func FromRow(row storage.Client) (*Client, error) {
	client := &Client{ID: row.ID}
	if err := json.Unmarshal([]byte(row.Metadata), &client.Metadata); err != nil {
		return nil, fmt.Errorf("read client %s: %w", row.ID, err)
	}
	return client, nil
}

// Register admits a client, or fails with a *RuleError. The same metadata always yields the same client.
func (r *Registry) Register(ctx context.Context, wanted Metadata) (*Client, error) {
	metadata, err := accept(wanted, r.AllowLocalhost)
	if err != nil {
		return nil, err
	}
	encoded, err := json.Marshal(metadata)
	if err != nil {
		return nil, err
	}
	hash, now := secret.Hash(string(encoded)), r.Now()
	row, err := r.Store.ClientByMetadata(ctx, hash)
	if errors.Is(err, storage.ErrNotFound) {
		err = r.Limiter.AllowPeer(ctx, ratelimit.ClientRegistrations)
	}
	if err == nil && (row == nil || now.Sub(row.RegisteredAt.Time()) > renewalStep) {
		row, err = r.Store.RegisterClient(ctx, &storage.Client{
			ID: storage.NewID(), MetadataHash: hash, Metadata: string(encoded), CreatedAt: storage.At(now), RegisteredAt: storage.At(now),
		})
	}
	if err != nil {
		return nil, err
	}
	return &Client{ID: row.ID, Metadata: metadata}, nil
}
