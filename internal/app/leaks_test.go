package app_test

import (
	"net/http"
	"testing"

	"keymaker/internal/apptest"
)

func TestCredentialsAndAddressesDoNotFollowABrowserElsewhere(t *testing.T) {
	t.Parallel()
	s := apptest.Start(t)
	s.AddUser("alice")
	if policy := s.Get("/login").Header.Get("Referrer-Policy"); policy != "same-origin" {
		t.Errorf("Referrer-Policy is %q", policy)
	}
	// A 307 would make the browser post the password again, to the next address.
	s.PostForm("/login", "username", "alice", "password", apptest.Password).Expect(http.StatusSeeOther)
}
