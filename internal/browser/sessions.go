// Package browser owns what passes between us and a person's browser, for every package that serves pages:
// its cookies, its sign-in, and the one way that a page or a page's error is written.
package browser

import (
	"context"
	"errors"
	"net/http"
	"time"

	"keymaker/internal/account"
	"keymaker/internal/event"
	"keymaker/internal/httpx"
	"keymaker/internal/peer"
	"keymaker/internal/secret"
	"keymaker/storage"
)

// CookiePrefix starts the name of each of our cookies, after __Host- if it has that.
const CookiePrefix = "keymaker_"

const (
	sessionCookie = CookiePrefix + "session"
	markCookie    = CookiePrefix + "browser"
	markLifetime  = 365 * 24 * time.Hour
	maxSessions   = 100
)

// Session is a browser's sign-in, with its user.
type Session struct {
	storage.BrowserSession
	User *storage.User
}

// A browser stays signed in for weeks, and must not be an administrator for all that time unattended.
const adminSignInAge = time.Hour

// TooOldToAdminister reports whether an administrator must sign in again before using their rights or handing them to an app.
func (s *Session) TooOldToAdminister(now time.Time) bool {
	return s.User.Admin && now.Sub(s.CreatedAt.Time()) > adminSignInAge
}

// ErrEnded means that a browser's sign-in ended while its request was under way.
var ErrEnded = errors.New("the browser has been signed out")

// Hold makes sure that the session stands until a transaction ends. A password change cannot pass it unseen.
func (s *Session) Hold(ctx context.Context, tx *storage.Store) error {
	if _, err := tx.HoldUser(ctx, s.UserID); err != nil {
		return err
	}
	stands, err := tx.HasBrowserSession(ctx, s.ID)
	if err == nil && !stands {
		return ErrEnded
	}
	return err
}

// Sessions signs browsers in and out.
type Sessions struct {
	// SignedIn hears of each sign-in.
	SignedIn func(kind string)

	Store    *storage.Store
	Site     httpx.Site
	Lifetime time.Duration
	// HasRequiredFactor reports whether a user has a second factor, or needs none.
	HasRequiredFactor func(context.Context, *storage.User) (bool, error)
	Now               func() time.Time
}

// Current returns the browser's session. It is nil if there is none, or if its user may not sign in.
func (s *Sessions) Current(r *http.Request) (*Session, error) {
	value := s.cookie(r, sessionCookie)
	if value == "" {
		return nil, nil
	}
	row, err := s.Store.BrowserSession(r.Context(), secret.Hash(value), storage.At(s.Now()))
	if errors.Is(err, storage.ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	user, err := s.Store.User(r.Context(), row.UserID)
	if err != nil || account.MaySignIn(user.Standing) != nil {
		return nil, err
	}
	// A sign-in from before the operator demanded a second factor is no longer one.
	if satisfied, err := s.HasRequiredFactor(r.Context(), user); !satisfied {
		return nil, err
	}
	return &Session{BrowserSession: *row, User: user}, nil
}

// SignIn replaces the browser's session. In the same transaction, prove uses up the proof and names the user.
func (s *Sessions) SignIn(w http.ResponseWriter, r *http.Request, prove func(context.Context, *storage.Store) (*storage.User, error)) error {
	ctx, value, now := r.Context(), secret.New(), s.Now()
	err := s.Store.Transact(ctx, func(tx *storage.Store) error {
		user, err := prove(ctx, tx)
		if err != nil {
			return err
		}
		if err := tx.DeleteBrowserSession(ctx, secret.Hash(s.cookie(r, sessionCookie))); err != nil {
			return err
		}
		if err := tx.TrimBrowserSessions(ctx, user.ID, maxSessions-1); err != nil {
			return err
		}
		if err := (event.Event{Kind: event.SignedIn}).Record(ctx, tx, user.ID, now); err != nil {
			return err
		}
		from := peer.From(ctx)
		return tx.CreateBrowserSession(ctx, &storage.BrowserSession{
			ID: storage.NewID(), SecretHash: secret.Hash(value), UserID: user.ID, IP: from.Address(), UserAgent: from.UserAgent,
			CreatedAt: storage.At(now), ExpiresAt: storage.At(now.Add(s.Lifetime)),
		})
	})
	if err == nil {
		s.setCookie(w, sessionCookie, value, s.Lifetime)
		s.SignedIn("browser")
	}
	return err
}

// SignOut ends the browser's session, if it has one. The user's apps stay signed in.
func (s *Sessions) SignOut(w http.ResponseWriter, r *http.Request) error {
	if err := s.Store.DeleteBrowserSession(r.Context(), secret.Hash(s.cookie(r, sessionCookie))); err != nil {
		return err
	}
	s.setCookie(w, sessionCookie, "", -time.Second)
	return nil
}

// Mark returns a secret that tells this browser from every other, signed in or not. Flows are bound to it.
func (s *Sessions) Mark(w http.ResponseWriter, r *http.Request) string {
	mark := s.cookie(r, markCookie)
	if mark == "" {
		mark = secret.New()
		s.setCookie(w, markCookie, mark, markLifetime)
		r.AddCookie(&http.Cookie{Name: s.cookieName(markCookie), Value: mark})
	}
	return mark
}

// With __Host-, no other subdomain can plant a cookie of ours.
func (s *Sessions) cookieName(name string) string {
	if s.Site.Secure {
		return "__Host-" + name
	}
	return name
}

func (s *Sessions) cookie(r *http.Request, name string) string {
	cookie, err := r.Cookie(s.cookieName(name))
	if err != nil {
		return ""
	}
	return cookie.Value
}

func (s *Sessions) setCookie(w http.ResponseWriter, name, value string, lifetime time.Duration) {
	http.SetCookie(w, &http.Cookie{
		Name: s.cookieName(name), Value: value, Path: "/", MaxAge: int(lifetime.Seconds()),
		Secure: s.Site.Secure, HttpOnly: true, SameSite: http.SameSiteLaxMode,
	})
}
