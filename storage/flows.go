package storage

import (
	"context"

	"gorm.io/gorm"
)

// Flow is a proof of identity in progress.
type Flow struct {
	IDHash      []byte `gorm:"primaryKey"`
	Purpose     string
	Operation   string
	BindingHash []byte
	// UserID is empty until a stage has fixed the subject.
	UserID string
	// State is the engine's own record of the stages, sealed.
	State     []byte
	Attempts  int64
	Revision  int64
	ExpiresAt Millis
}

// CreateFlow stores a flow.
func (s *Store) CreateFlow(ctx context.Context, flow *Flow) error {
	return outcome(s.write(ctx).Create(flow))
}

// Flow finds a flow that has not expired.
func (s *Store) Flow(ctx context.Context, idHash []byte, now Millis) (*Flow, error) {
	return one[Flow](s.read(ctx).Where("id_hash = ? AND expires_at > ?", idHash, now))
}

// SaveFlow writes a flow's subject and state. It fails with ErrConflict if the flow changed since it was read.
func (s *Store) SaveFlow(ctx context.Context, flow *Flow) error {
	update := s.write(ctx).Model(&Flow{}).Where("id_hash = ? AND revision = ?", flow.IDHash, flow.Revision).
		Updates(map[string]any{"user_id": flow.UserID, "state": flow.State, "revision": flow.Revision + 1})
	if err := changed(update, ErrConflict); err != nil {
		return err
	}
	flow.Revision++
	return nil
}

// CountFlowAttempt uses up one of a flow's attempts. It fails with ErrConflict if none is left.
func (s *Store) CountFlowAttempt(ctx context.Context, idHash []byte, limit int64) error {
	return changed(s.write(ctx).Model(&Flow{}).Where("id_hash = ? AND attempts < ?", idHash, limit).
		Update("attempts", gorm.Expr("attempts + 1")), ErrConflict)
}

// ConsumeFlow deletes a flow. Of several callers one succeeds, and the rest get ErrConflict.
func (s *Store) ConsumeFlow(ctx context.Context, idHash []byte) error {
	return changed(s.write(ctx).Where("id_hash = ?", idHash).Delete(&Flow{}), ErrConflict)
}
