// Package storage owns the database: its schema, and every query, on SQLite and on PostgreSQL alike.
// It is the only importer of GORM. Each file holds one aggregate.
//
// ErrNotFound and ErrConflict are answers. Any other error is a fault, and says nothing about the data.
package storage

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/oklog/ulid/v2"
	"gorm.io/gorm"
)

// The errors that are answers rather than faults.
var (
	ErrNotFound = errors.New("not found")
	// ErrConflict means that a unique value is taken, or that a compare-and-set lost.
	ErrConflict = errors.New("conflict")
)

// Store is a database, or one transaction in it.
type Store struct {
	// SQLite has many readers and one writer; on PostgreSQL, and in a transaction, the two are the same.
	reader, writer *gorm.DB
	inTransaction  bool

	// A transaction has none of these.
	lookups      *batcher[[]byte, *LiveGrant]
	advances     *batcher[advance, bool]
	stopBatching context.CancelFunc
}

// Transact runs work in one transaction, or as part of the one that is open.
// Work must use only the Store that it is given, and must neither call the network nor hash a password.
func (s *Store) Transact(ctx context.Context, work func(tx *Store) error) error {
	if s.inTransaction {
		return work(s)
	}
	return s.write(ctx).Transaction(func(tx *gorm.DB) error {
		return work(&Store{reader: tx, writer: tx, inTransaction: true})
	})
}

// Ping checks that the database answers.
func (s *Store) Ping(ctx context.Context) error {
	var count int64
	return outcome(s.read(ctx).Table("installation").Count(&count))
}

func (s *Store) read(ctx context.Context) *gorm.DB  { return s.reader.WithContext(ctx) }
func (s *Store) write(ctx context.Context) *gorm.DB { return s.writer.WithContext(ctx) }

// Millis is a time in milliseconds since 1970. Zero means never.
type Millis int64

// At converts a time; the zero time becomes never.
func At(t time.Time) Millis {
	if t.IsZero() {
		return 0
	}
	return Millis(t.UnixMilli())
}

// Scan spares the token check the reflection that a named type otherwise costs.
func (m *Millis) Scan(value any) error {
	number, isNumber := value.(int64)
	if !isNumber {
		return fmt.Errorf("a time is stored as %T", value)
	}
	*m = Millis(number)
	return nil
}

// Time converts back; never becomes the zero time.
func (m Millis) Time() time.Time {
	if m == 0 {
		return time.Time{}
	}
	return time.UnixMilli(int64(m)).UTC()
}

var idEntropy = &ulid.LockedMonotonicReader{MonotonicReader: ulid.Monotonic(rand.Reader, 0)}

// NewID returns a ULID. IDs sort by age, and are not secret.
func NewID() string { return ulid.MustNew(ulid.Now(), idEntropy).String() }

// IDFor returns the ID under which something that the operator named appears among rows. A name that is an ID is its own.
func IDFor(name string) string {
	if id, err := ulid.ParseStrict(name); err == nil {
		return id.String()
	}
	var id ulid.ULID
	sum := sha256.Sum256([]byte(name))
	copy(id[6:], sum[:])
	return id.String()
}

// IsID reports whether text has the form of an ID.
func IsID(text string) bool {
	_, err := ulid.ParseStrict(text)
	return err == nil
}

func outcome(result *gorm.DB) error {
	switch err := result.Error; {
	case err == nil:
		return nil
	case errors.Is(err, gorm.ErrRecordNotFound):
		return ErrNotFound
	case errors.Is(err, gorm.ErrDuplicatedKey):
		return ErrConflict
	default:
		return fmt.Errorf("database: %w", err)
	}
}

// changed is the outcome of a write that must touch a row, and otherwise fails with unchanged.
func changed(result *gorm.DB, unchanged error) error {
	if result.Error == nil && result.RowsAffected == 0 {
		return unchanged
	}
	return outcome(result)
}

func one[Row any](query *gorm.DB) (*Row, error) {
	var row Row
	if err := outcome(query.Take(&row)); err != nil {
		return nil, err
	}
	return &row, nil
}

func all[Row any](query *gorm.DB) ([]Row, error) {
	var rows []Row
	err := outcome(query.Find(&rows))
	return rows, err
}

func exists(query *gorm.DB) (bool, error) {
	var found []int
	err := outcome(query.Select("1").Limit(1).Find(&found))
	return len(found) > 0, err
}
