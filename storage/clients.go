package storage

import (
	"context"

	"gorm.io/gorm/clause"
)

// Client is a dynamically registered OAuth client.
type Client struct {
	ID           string
	MetadataHash []byte
	// Metadata is the accepted registration, as JSON.
	Metadata  string
	CreatedAt Millis
	// RegisteredAt is when the same metadata last arrived; it keeps an unused client from the sweeper.
	RegisteredAt Millis
}

// RegisterClient stores a client, or renews the one with the same metadata, and returns the stored row.
func (s *Store) RegisterClient(ctx context.Context, client *Client) (*Client, error) {
	renew := clause.OnConflict{
		Columns:   []clause.Column{{Name: "metadata_hash"}},
		DoUpdates: clause.AssignmentColumns([]string{"registered_at"}),
	}
	if err := outcome(s.write(ctx).Clauses(renew).Create(client)); err != nil {
		return nil, err
	}
	return s.ClientByMetadata(ctx, client.MetadataHash)
}

// Client finds a client by ID.
func (s *Store) Client(ctx context.Context, id string) (*Client, error) {
	return one[Client](s.read(ctx).Where("id = ?", id))
}

// ClientByMetadata finds a client by the hash of its metadata.
func (s *Store) ClientByMetadata(ctx context.Context, hash []byte) (*Client, error) {
	return one[Client](s.read(ctx).Where("metadata_hash = ?", hash))
}
