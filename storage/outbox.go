package storage

import (
	"context"
	"time"

	"gorm.io/gorm/clause"
)

// TaskKind says what on the homeserver must be made to match our records.
type TaskKind string

// The kinds of task.
const (
	// SyncUser covers a user's existence, lock, deactivation and email addresses.
	SyncUser TaskKind = "user"
	// SyncDisplayName is apart, since sending it overwrites what the user has since chosen in an app.
	SyncDisplayName TaskKind = "display_name"
	// Reactivate is apart, since nothing else may undo a deactivation that was made on the homeserver.
	Reactivate TaskKind = "reactivate"
	// CreateDevice makes the device that an imported token was given, unless its grant has ended.
	CreateDevice TaskKind = "new_device"
	// RemoveDevice deletes a device, unless it has a live grant again.
	RemoveDevice TaskKind = "device"
	// RemoveStrayDevice does the same, later, for a sign-in that made its device and then never got its grant.
	RemoveStrayDevice TaskKind = "stray_device"
)

// Task is an entry of the outbox. It names what to look at, never what to send.
type Task struct {
	UserID   string   `gorm:"primaryKey"`
	Kind     TaskKind `gorm:"primaryKey"`
	DeviceID string   `gorm:"primaryKey"`
	// Revision changes whenever the task is queued again, so that finishing an older one does not drop it.
	Revision  string
	Attempts  int64
	CreatedAt Millis
	DueAt     Millis
}

// TableName names the table for GORM.
func (Task) TableName() string { return "outbox" }

// Enqueue adds a task, or renews the same one. It is due now, unless it says otherwise.
func (s *Store) Enqueue(ctx context.Context, task Task, now Millis) error {
	task.Revision, task.CreatedAt, task.DueAt = NewID(), now, max(task.DueAt, now)
	renew := clause.OnConflict{
		Columns:   []clause.Column{{Name: "user_id"}, {Name: "kind"}, {Name: "device_id"}},
		DoUpdates: clause.AssignmentColumns([]string{"revision", "attempts", "due_at"}),
	}
	return outcome(s.write(ctx).Clauses(renew).Create(&task))
}

// DueTasks lists tasks that are due, longest waiting first.
func (s *Store) DueTasks(ctx context.Context, now Millis, limit int) ([]Task, error) {
	return all[Task](s.read(ctx).Where("due_at <= ?", now).Order("due_at").Limit(limit))
}

// TasksOfUser lists a user's tasks, due or not.
func (s *Store) TasksOfUser(ctx context.Context, userID string) ([]Task, error) {
	return all[Task](s.read(ctx).Where("user_id = ?", userID).Order("kind DESC, device_id"))
}

// FinishTask drops a task, unless it was queued again since it was read.
func (s *Store) FinishTask(ctx context.Context, task Task) error {
	return outcome(s.write(ctx).Where("user_id = ? AND revision = ?", task.UserID, task.Revision).Delete(&Task{}))
}

// DropTask drops a task whatever its revision.
func (s *Store) DropTask(ctx context.Context, task Task) error {
	return outcome(s.write(ctx).Where("user_id = ? AND kind = ? AND device_id = ?", task.UserID, task.Kind, task.DeviceID).Delete(&Task{}))
}

// PostponeTask counts a failed attempt, and sets the time of the next.
func (s *Store) PostponeTask(ctx context.Context, task Task, until Millis) error {
	return outcome(s.write(ctx).Model(&Task{}).Where("user_id = ? AND revision = ?", task.UserID, task.Revision).
		Updates(map[string]any{"attempts": task.Attempts + 1, "due_at": until}))
}

// AcquireLease takes, or extends, a user's lease. It fails with ErrConflict while another holder has it.
func (s *Store) AcquireLease(ctx context.Context, userID, holder string, now Millis, length time.Duration) error {
	return changed(s.write(ctx).Exec(
		`INSERT INTO leases (user_id, holder, expires_at) VALUES (?, ?, ?)
		ON CONFLICT (user_id) DO UPDATE SET holder = excluded.holder, expires_at = excluded.expires_at
		WHERE leases.expires_at <= ? OR leases.holder = excluded.holder`,
		userID, holder, now+Millis(length.Milliseconds()), now), ErrConflict)
}

// ReleaseLease gives a lease back. It fails with ErrConflict if the holder had lost it.
func (s *Store) ReleaseLease(ctx context.Context, userID, holder string) error {
	return changed(s.write(ctx).Exec("DELETE FROM leases WHERE user_id = ? AND holder = ?", userID, holder), ErrConflict)
}
