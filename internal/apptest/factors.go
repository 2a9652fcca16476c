package apptest

import (
	"regexp"
	"time"

	"github.com/pquerna/otp/totp"

	"keymaker/internal/account"
	"keymaker/internal/formbrowser"
	"keymaker/internal/login"
	"keymaker/storage"
)

// Authenticator is a user's authenticator app, with their recovery codes.
type Authenticator struct {
	Seed          string
	RecoveryCodes []string
	server        *Server
}

// Enrol gives a user an authenticator app. Like any enrolment, it ends their browser sign-ins.
func (s *Server) Enrol(user *storage.User) *Authenticator {
	s.t.Helper()
	flow := &login.Flow{}
	seed, err := s.Factors.OfferApp(flow, user.Localpart)
	s.Must(err)
	app := &Authenticator{Seed: seed.Key, server: s}
	factor, err := s.Factors.ProveApp(flow, user.ID, app.Code())
	s.Must(err)
	app.RecoveryCodes, err = s.Factors.Add(s.t.Context(), factor, account.Keep{}, account.NoProof)
	s.Must(err)
	return app
}

var (
	shownSeed  = regexp.MustCompile(`secret=([A-Z2-7]+)`)
	shownCodes = regexp.MustCompile(`\b[a-z2-9]{4}-[a-z2-9]{4}-[a-z2-9]{4}\b`)
)

// Scan reads the seed from a page that offers one.
func (s *Server) Scan(page *formbrowser.Page) *Authenticator {
	s.t.Helper()
	match := shownSeed.FindStringSubmatch(page.Body)
	if match == nil {
		s.t.Fatalf("no seed on: %s", page.Text())
	}
	return &Authenticator{Seed: match[1], RecoveryCodes: RecoveryCodes(page), server: s}
}

// RecoveryCodes lists the codes that a page shows.
func RecoveryCodes(page *formbrowser.Page) []string { return shownCodes.FindAllString(page.Text(), -1) }

// Code lets half a minute pass, and returns the app's new code.
func (a *Authenticator) Code() string {
	a.server.Clock.Advance(30 * time.Second)
	code, err := totp.GenerateCode(a.Seed, a.server.Clock.Now())
	a.server.Must(err)
	return code
}
