package app_test

import (
	"net/http"
	"sync"
	"testing"
	"time"

	"keymaker/internal/app"
	"keymaker/internal/apptest"
	"keymaker/storage"
)

func TestACommandThatMeetsASlowHomeserverLeavesNoLeaseBehind(t *testing.T) {
	t.Parallel()
	s := apptest.Start(t)
	user := s.AddUser("alice")
	// With the server stopped, only the command can take the lease.
	s.Stop()
	answer := make(chan struct{})
	release := sync.OnceFunc(func() { close(answer) })
	defer release()
	s.Synapse.Intercept(func(string, http.ResponseWriter) bool {
		<-answer
		return false
	})
	command, err := app.New(t.Context(), s.Config, app.Options{})
	s.Must(err)
	s.Must(command.Accounts.SetLocked(t.Context(), user.ID, true))
	time.AfterFunc(200*time.Millisecond, release)
	s.Must(command.Close())

	store, err := storage.Open(t.Context(), s.Config.Database.URL)
	s.Must(err)
	defer store.Close()
	if err := store.AcquireLease(t.Context(), user.ID, "a sign-in", storage.At(time.Now()), time.Second); err != nil {
		t.Errorf("the lease is still held: %v", err)
	}
}
