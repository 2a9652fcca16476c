package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"gorm.io/gorm"
)

// Bulk is one transaction that loads millions of rows in bounded memory.
type Bulk struct {
	// Store is the transaction, for ordinary queries.
	*Store
	connection *sql.Conn
}

// Rows arrive in the order of every index but those of hashes. SQLite gets the cache for one of them, the grants',
// and imported tokens wait in a side table until they can be written in order. Foreign keys would undo that gain.
const (
	sqliteBulkOn  = `PRAGMA foreign_keys = off; PRAGMA cache_size = -36000`
	sqliteBulkOff = `PRAGMA foreign_keys = on; PRAGMA cache_size = -2000; PRAGMA wal_checkpoint(TRUNCATE)`
	stageTokens   = `CREATE TEMP TABLE staged_tokens AS SELECT * FROM imported_tokens WHERE FALSE`
	settleTokens  = `PRAGMA cache_size = -8000;
		DROP INDEX imported_tokens_grant;
		INSERT OR FAIL INTO imported_tokens SELECT * FROM staged_tokens ORDER BY token_hash;
		CREATE INDEX imported_tokens_grant ON imported_tokens (grant_id);
		DROP TABLE staged_tokens`
)

// Load runs work in one transaction. Work answers for its rows' references: SQLite does not check them here.
func (s *Store) Load(ctx context.Context, work func(*Bulk) error) error {
	return s.write(ctx).Connection(func(db *gorm.DB) (err error) {
		bulk := &Bulk{connection: db.Statement.ConnPool.(*sql.Conn)}
		onSQLite := func(ctx context.Context, script string) error {
			if s.isPostgres() {
				return nil
			}
			if _, err := bulk.connection.ExecContext(ctx, script); err != nil {
				return fmt.Errorf("database: %w", err)
			}
			return nil
		}
		if err := onSQLite(ctx, sqliteBulkOn); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, onSQLite(context.WithoutCancel(ctx), sqliteBulkOff)) }()
		// Bulk writes share the connection, not the sql.Tx: a rollback on cancellation would leave them running outside it.
		return db.WithContext(context.WithoutCancel(ctx)).Transaction(func(tx *gorm.DB) error {
			bulk.Store = &Store{reader: tx, writer: tx, inTransaction: true}
			if err := onSQLite(ctx, stageTokens); err != nil {
				return err
			}
			if err := work(bulk); err != nil {
				return err
			}
			return onSQLite(ctx, settleTokens)
		})
	})
}

// AddUsers stores users whose names are free, with their grants and those grants' tokens.
func (b *Bulk) AddUsers(ctx context.Context, users []User, grants []Grant, tokens []ImportedToken) error {
	if err := copyRows(ctx, b, "users", users); err != nil {
		return err
	}
	if err := copyRows(ctx, b, "grants", grants); err != nil {
		return err
	}
	if b.isPostgres() {
		return copyRows(ctx, b, "imported_tokens", tokens)
	}
	return copyRows(ctx, b, "staged_tokens", tokens)
}

// AddAddresses stores the addresses that are free, and returns the set of their IDs.
func (b *Bulk) AddAddresses(ctx context.Context, rows []Address) (map[string]bool, error) {
	return insertFree(ctx, b, "addresses", rows)
}

// AddUpstreamLinks stores the links whose identities have none, and returns the set of their IDs.
func (b *Bulk) AddUpstreamLinks(ctx context.Context, rows []UpstreamLink) (map[string]bool, error) {
	return insertFree(ctx, b, "upstream_links", rows)
}

// AddInvitations stores the invitations whose tokens are new, and returns the set of their IDs.
func (b *Bulk) AddInvitations(ctx context.Context, rows []Invitation) (map[string]bool, error) {
	return insertFree(ctx, b, "invitations", rows)
}

// TakenLocalparts returns those of some localparts that a user has, in exactly that case.
func (b *Bulk) TakenLocalparts(ctx context.Context, localparts []string) ([]string, error) {
	var taken []string
	err := outcome(b.read(ctx).Model(&User{}).Where("localpart IN ?", localparts).Pluck("localpart", &taken))
	return taken, err
}
