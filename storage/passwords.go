package storage

import (
	"context"

	"gorm.io/gorm/clause"
)

const importedHashing = "imported_hashing"

// ImportedHashing returns the sealed settings with which imported password hashes were made.
func (s *Store) ImportedHashing(ctx context.Context) (string, error) {
	fact, err := one[installationFact](s.read(ctx).Where("name = ?", importedHashing))
	if err != nil {
		return "", err
	}
	return fact.Value, nil
}

// SetImportedHashing replaces those settings.
func (s *Store) SetImportedHashing(ctx context.Context, sealed string) error {
	return outcome(s.write(ctx).Clauses(clause.OnConflict{UpdateAll: true}).Create(&installationFact{Name: importedHashing, Value: sealed}))
}

// UpgradePasswordHash replaces a hash with another of the same password, unless the password has changed meanwhile.
func (s *Store) UpgradePasswordHash(ctx context.Context, userID, from, to string) error {
	return outcome(s.write(ctx).Model(&User{}).Where("id = ? AND password_hash = ?", userID, from).Update("password_hash", to))
}

// UserByDirectoryID finds the user of a directory entry. The second condition lets the partial index serve the query.
func (s *Store) UserByDirectoryID(ctx context.Context, directoryID string) (*User, error) {
	return one[User](s.read(ctx).Where("directory_id = ? AND directory_id <> ''", directoryID))
}

// JoinDirectory ties a user to a directory entry, and drops their own password.
// It fails with ErrConflict if the user has another entry, or the entry another user.
func (s *Store) JoinDirectory(ctx context.Context, userID, directoryID string) error {
	return changed(s.write(ctx).Model(&User{}).Where("id = ? AND directory_id IN ('', ?)", userID, directoryID).
		Updates(map[string]any{"directory_id": directoryID, "password_hash": "", "claimed": true}), ErrConflict)
}
