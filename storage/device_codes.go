package storage

import "context"

// DeviceStatus is how far a device code has come.
type DeviceStatus string

// The statuses. A code leaves DevicePending once, and DeviceApproved once.
const (
	DevicePending  DeviceStatus = "pending"
	DeviceDenied   DeviceStatus = "denied"
	DeviceApproved DeviceStatus = "approved"
	DeviceRedeemed DeviceStatus = "redeemed"
)

// DeviceCode is a request of the device authorization grant.
type DeviceCode struct {
	ID              string
	CodeHash        []byte
	UserCodeDigest  []byte
	ClientID        string
	Scope           string
	IP              string
	UserAgent       string
	Status          DeviceStatus
	UserID          string
	AuthenticatedAt Millis
	// PollInterval is in seconds.
	PollInterval int64
	PolledAt     Millis
	// The row outlives ValidUntil, so that a late poll can be told that its code has expired.
	ValidUntil Millis
	ExpiresAt  Millis
}

// CreateDeviceCode stores a request. It fails with ErrConflict if its user code is in use.
func (s *Store) CreateDeviceCode(ctx context.Context, code *DeviceCode) error {
	return outcome(s.write(ctx).Create(code))
}

// DeviceCode finds a request by the hash of its device code.
func (s *Store) DeviceCode(ctx context.Context, codeHash []byte) (*DeviceCode, error) {
	return one[DeviceCode](s.read(ctx).Where("code_hash = ?", codeHash))
}

// PendingDeviceCode finds a request that waits for its user.
func (s *Store) PendingDeviceCode(ctx context.Context, userCodeDigest []byte, now Millis) (*DeviceCode, error) {
	return one[DeviceCode](s.read(ctx).Where("user_code_digest = ? AND status = ? AND valid_until > ?", userCodeDigest, DevicePending, now))
}

// DecideDeviceCode records a user's decision; the same one again is no error.
// It fails with ErrConflict if the request has expired, or was decided otherwise.
func (s *Store) DecideDeviceCode(ctx context.Context, decided *DeviceCode, now Millis) error {
	return changed(s.write(ctx).Model(&DeviceCode{}).
		Where("id = ? AND valid_until > ? AND (status = ? OR (status = ? AND user_id = ?))", decided.ID, now, DevicePending, decided.Status, decided.UserID).
		Updates(map[string]any{"status": decided.Status, "user_id": decided.UserID, "authenticated_at": decided.AuthenticatedAt}), ErrConflict)
}

// RecordDevicePoll notes when a device asked, and how long it must now wait.
func (s *Store) RecordDevicePoll(ctx context.Context, id string, interval int64, now Millis) error {
	return outcome(s.write(ctx).Model(&DeviceCode{}).Where("id = ?", id).Updates(map[string]any{"poll_interval": interval, "polled_at": now}))
}

// RedeemDeviceCode uses an approved request up. Of several callers one succeeds, and the rest get ErrConflict.
func (s *Store) RedeemDeviceCode(ctx context.Context, id string) error {
	return changed(s.write(ctx).Model(&DeviceCode{}).Where("id = ? AND status = ?", id, DeviceApproved).Update("status", DeviceRedeemed), ErrConflict)
}
