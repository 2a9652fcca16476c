package clients

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"keymaker/internal/ratelimit"
	"keymaker/internal/secret"
	"keymaker/storage"
)

// A repeated registration is written down only this often: Element Web sends one on every visit.
const renewalStep = 24 * time.Hour

const maxSeen = 10_000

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

	// seen holds IDs that were found registered, and seenCount about how many.
	seen      sync.Map
	seenCount atomic.Int64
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

// FindToRefresh is Find without a query for each refresh. Every registered client is public and may refresh, and
// none with a grant is swept, so it is enough to have seen one once. The form of its ID is not enough:
// that may be a confidential client's that has left the config.
func (r *Registry) FindToRefresh(ctx context.Context, id string) (*Client, error) {
	if _, seen := r.seen.Load(id); !seen {
		client, err := r.Find(ctx, id)
		if err != nil || r.Static[id] != nil {
			return client, err
		}
		if r.seenCount.Add(1)%maxSeen == 0 {
			r.seen.Clear()
		}
		r.seen.Store(client.ID, struct{}{})
	}
	return &Client{ID: id, Metadata: Metadata{GrantTypes: []string{RefreshGrant}}}, nil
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
