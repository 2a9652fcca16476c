package login_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"keymaker/internal/apptest"
	"keymaker/internal/formbrowser"
	"keymaker/internal/login"
	"keymaker/storage"
)

// Each case brings a browser to a form for a fresh user, and returns the form, what to fill in, and the text of success.
var pageFaults = map[string]func(s *scene, b *apptest.Browser, name string) (*formbrowser.Page, []string, string){
	"sign up": func(_ *scene, b *apptest.Browser, name string) (*formbrowser.Page, []string, string) {
		return b.Open("/register"), []string{"username", "new" + name, "password", newPassword}, "@new" + name
	},
	"code": func(s *scene, b *apptest.Browser, name string) (*formbrowser.Page, []string, string) {
		page := b.Fill(b.Open("/login?stage="+login.EmailCode), "username", name)
		code, _ := s.NextMail(name + "@example.org")
		return page, []string{"code", code}, "@" + name
	},
	"new password": func(s *scene, b *apptest.Browser, name string) (*formbrowser.Page, []string, string) {
		page := b.Fill(b.Open("/recover"), "username", name)
		code, _ := s.NextMail(name + "@example.org")
		return b.Fill(page, "code", code), []string{"password", newPassword}, "has been changed"
	},
	"link": func(s *scene, b *apptest.Browser, name string) (*formbrowser.Page, []string, string) {
		s.RequestToken("/account/password", name+"@example.org")
		_, link := s.NextMail(name + "@example.org")
		return b.Open(link), nil, "Confirmed"
	},
	"fallback": func(s *scene, b *apptest.Browser, name string) (*formbrowser.Page, []string, string) {
		session := s.Bearer(s.LogIn(name, "A")).Challenge("/account/deactivate", object{})
		return b.Fallback(login.Password, session), []string{"password", apptest.Password}, "Thank you"
	},
}

func TestAStorageFaultOnAPageIsA503(t *testing.T) {
	t.Parallel()
	for name, prepare := range pageFaults {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, refused := start(t, apptest.OpenRegistration(login.Dummy), apptest.SignInFlows([]string{login.Password}, []string{login.EmailCode})), 0
			for call, reached := 1, true; reached; call++ {
				s.Clock.Advance(10 * time.Minute)
				user, b := "u"+strings.ToLower(storage.NewID()), s.NewBrowser()
				s.AddUser(user, apptest.Email(user+"@example.org"))
				form, fields, success := prepare(s, b, user)
				before := s.Faults.Injected()
				s.Faults.FailCall(call)
				page := b.Fill(form, fields...)
				s.Faults.FailCall(0)
				if reached = s.Faults.Injected() > before; reached && page.Status == http.StatusServiceUnavailable {
					refused++
				} else {
					s.expectPage(page, http.StatusOK, success)
				}
			}
			if refused == 0 {
				t.Error("no fault was refused")
			}
		})
	}
}
