package storage

import (
	"context"

	"gorm.io/gorm/clause"
)

// Key is a key for tokens or ID tokens, sealed under the master secret.
type Key struct {
	ID        int64 `gorm:"primaryKey;autoIncrement:false"`
	Algorithm string
	Sealed    []byte
	CreatedAt Millis
	// ActiveAt is when the key starts to sign. It verifies from the moment that it is known.
	ActiveAt  Millis
	RetiredAt Millis
}

// Keys lists every key, oldest first.
func (s *Store) Keys(ctx context.Context) ([]Key, error) { return all[Key](s.read(ctx).Order("id")) }

// CreateKeys stores keys, all or none. It fails with ErrConflict if another process took their IDs first.
func (s *Store) CreateKeys(ctx context.Context, keys []Key) error {
	return outcome(s.write(ctx).Create(&keys))
}

type installationFact struct {
	Name  string `gorm:"primaryKey"`
	Value string
}

func (installationFact) TableName() string { return "installation" }

// Pin records a fact that must never change for this database, unless it has one, and returns the recorded value.
func (s *Store) Pin(ctx context.Context, name, value string) (string, error) {
	create := s.write(ctx).Clauses(clause.OnConflict{DoNothing: true}).Create(&installationFact{Name: name, Value: value})
	if err := outcome(create); err != nil {
		return "", err
	}
	fact, err := one[installationFact](s.read(ctx).Where("name = ?", name))
	if err != nil {
		return "", err
	}
	return fact.Value, nil
}
