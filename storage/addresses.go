package storage

import "context"

// Medium is a kind of address, named as Matrix names it.
type Medium string

// The media.
const (
	Email Medium = "email"
	Phone Medium = "msisdn"
)

// Address is an email address or a phone number that is verified as a user's.
type Address struct {
	ID        string
	UserID    string
	Medium    Medium
	Address   string
	CreatedAt Millis
}

// CreateAddress stores an address. It fails with ErrConflict if anyone has it.
func (s *Store) CreateAddress(ctx context.Context, address *Address) error {
	return outcome(s.write(ctx).Create(address))
}

// Addresses lists a user's addresses, oldest first.
func (s *Store) Addresses(ctx context.Context, userID string) ([]Address, error) {
	return all[Address](s.read(ctx).Where("user_id = ?", userID).Order("id"))
}

// AddressesOf lists a user's addresses of one medium, oldest first.
func (s *Store) AddressesOf(ctx context.Context, userID string, medium Medium) ([]string, error) {
	var addresses []string
	query := s.read(ctx).Model(&Address{}).Where("user_id = ? AND medium = ?", userID, medium).Order("id")
	err := outcome(query.Pluck("address", &addresses))
	return addresses, err
}

// UserByAddress finds the owner of an address.
func (s *Store) UserByAddress(ctx context.Context, medium Medium, address string) (*User, error) {
	return one[User](s.read(ctx).Where("id = (SELECT user_id FROM addresses WHERE medium = ? AND address = ?)", medium, address))
}

// DeleteAddress removes one of a user's addresses, and whatever was sent to prove it.
func (s *Store) DeleteAddress(ctx context.Context, userID string, medium Medium, address string) error {
	remove := s.write(ctx).Where("user_id = ? AND medium = ? AND address = ?", userID, medium, address).Delete(&Address{})
	if err := changed(remove, ErrNotFound); err != nil {
		return err
	}
	return outcome(s.write(ctx).Where("account = ? AND address = ?", userID, address).Delete(&Validation{}))
}
