package login_test

import (
	"strings"
	"testing"

	"keymaker/internal/apptest"
	"keymaker/internal/config"
	"keymaker/internal/formbrowser"
	"keymaker/storage"
)

type object = apptest.Object

const (
	aliceMail, alicePhone = "alice@example.org", "447700900123"
	bobMail               = "bob@example.org"
	newMail, newPhone     = "newbie@example.org", "447700900999"
	newPassword           = "plum tractor vivid lantern"
)

// scene is a world with two users.
type scene struct {
	*apptest.World
	t          *testing.T
	alice, bob *storage.User
}

func start(t *testing.T, changes ...func(*config.Config)) *scene {
	t.Helper()
	w := apptest.StartWorld(t, changes...)
	return &scene{w, t, w.AddUser("alice", apptest.Email(aliceMail), apptest.Phone(alicePhone)), w.AddUser("bob", apptest.Email(bobMail))}
}

func flow(stages ...string) func(*config.Config) { return apptest.SignInFlows(stages) }

// device signs alice in, whatever the flows are.
func (s *scene) device() *apptest.Server {
	return s.Bearer(s.NewClient().Issue(s.alice, apptest.Scope(storage.NewID())).Access)
}

func (s *scene) expectPage(page *formbrowser.Page, status int, text string) *formbrowser.Page {
	s.t.Helper()
	if page.Status != status || !strings.Contains(page.Text(), text) {
		s.t.Fatalf("status %d, want %d with %q: %s", page.Status, status, text, page.Text())
	}
	return page
}

// expectUser checks whom a browser is signed in as. An empty name means nobody.
func (s *scene) expectUser(b *apptest.Browser, name string) {
	s.t.Helper()
	text := b.Open("/").Text()
	if name == "" && strings.Contains(text, ":example.org") || name != "" && !strings.Contains(text, "@"+name+":example.org") {
		s.t.Fatalf("want the user %q: %s", name, text)
	}
}

func (s *scene) expectMails(to string, want int) {
	s.t.Helper()
	s.Courier.Wait()
	if got := s.Mail.Count(to); got != want {
		s.t.Fatalf("%d mails to %s, want %d", got, to, want)
	}
}

func signUp(name string, auth object) object {
	return object{"username": name, "password": newPassword, "auth": auth}
}
