package storagetest

import (
	"context"
	"errors"
	"net/http"
	"sync"

	"gorm.io/gorm"
)

// ErrInjected is the fault that Faults injects.
var ErrInjected = errors.New("injected storage fault")

// Faults is a GORM plugin that counts the queries made on behalf of HTTP requests, and fails a chosen one.
// The queries of background work pass untouched.
type Faults struct {
	mutex                   sync.Mutex
	calls, failAt, injected int
}

// FailCall makes the nth query from now fail, counting from 1. Zero fails none.
func (f *Faults) FailCall(n int) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.calls, f.failAt = 0, n
}

// Calls counts the queries since FailCall.
func (f *Faults) Calls() int {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	return f.calls
}

// Injected counts the queries that have ever been made to fail.
func (f *Faults) Injected() int {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	return f.injected
}

// Name names the plugin.
func (*Faults) Name() string { return "faults" }

// Initialize hooks every kind of query.
func (f *Faults) Initialize(db *gorm.DB) error {
	callbacks := db.Callback()
	return errors.Join(
		callbacks.Create().Before("*").Register("faults", f.intercept),
		callbacks.Query().Before("*").Register("faults", f.intercept),
		callbacks.Update().Before("*").Register("faults", f.intercept),
		callbacks.Delete().Before("*").Register("faults", f.intercept),
		callbacks.Row().Before("*").Register("faults", f.intercept),
		callbacks.Raw().Before("*").Register("faults", f.intercept),
	)
}

func (f *Faults) intercept(db *gorm.DB) {
	if f.fails(db.Statement.Context) {
		_ = db.AddError(ErrInjected)
	}
}

func (f *Faults) fails(ctx context.Context) bool {
	if ctx.Value(http.ServerContextKey) == nil {
		return false
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.calls++
	if f.calls != f.failAt {
		return false
	}
	f.injected++
	return true
}
