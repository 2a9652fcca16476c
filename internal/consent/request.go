// Package consent owns an app's request for access, from its arrival to the user's answer:
// whether the user must sign in, whether they must be asked, and what is remembered.
package consent

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"keymaker/internal/account"
	"keymaker/internal/ratelimit"
	"keymaker/internal/secret"
	"keymaker/scopes"
	"keymaker/storage"
)

// Long enough to find a password, or to wait for a mail.
const requestLifetime = time.Hour

// Kind is the protocol that a request came by, and is answered in.
type Kind string

// The kinds: the OAuth authorization code and device grants, and the legacy API's single sign-on.
const (
	Code         Kind = "code"
	Device       Kind = "device"
	SingleSignOn Kind = "sso"
)

// The refusals of a request's ID.
var (
	ErrExpired      = errors.New("the request is unknown or has expired")
	ErrOtherBrowser = errors.New("the request was started in another browser")
)

// Request is what an app asked for.
type Request struct {
	ID        string    `json:"-"`
	Kind      Kind      `json:"-"`
	CreatedAt time.Time `json:"-"`
	// Finished says that the app has its tokens.
	Finished bool `json:"-"`

	App    App
	Scope  scopes.Set
	Prompt Prompt
	Reply  Reply
	// Remote is set when the app runs on another device than the browser.
	Remote *Remote
}

// Remote is the device that a request came from.
type Remote struct{ CodeID, UserCode, IP, UserAgent string }

// App is who is asking, as the user sees it.
type App struct {
	ClientID, Name, Host         string
	HomeURL, TermsURL, PolicyURL string
	// Vouched says that the answer can reach only the app at Host. Anyone can start the other requests in an app's name.
	Vouched bool
	// Destination is the address of an app that has not registered, and so has nothing else to be known by.
	Destination string
}

// Prompt is what the app asks of the sign-in.
type Prompt struct {
	// Silent forbids showing any page; Consent demands that the user be asked.
	Silent, Consent bool
	// SignedInSince is the earliest sign-in that will do.
	SignedInSince time.Time
	// NameHint is whom the app expects, as a name to fill in. UserID is whom it insists on.
	NameHint, UserID string
	// Create asks for the sign-up page, and Provider for an upstream provider.
	Create   bool
	Provider string
}

// Reply is where and how the app wants its answer.
type Reply struct {
	// Address is where the browser goes. RedirectURI is that address as the app sent it, if it did.
	Address, RedirectURI          string
	Mode, State, Nonce, Challenge string
}

// Path is the page at which the request goes on.
func (r *Request) Path() string { return PathPrefix + r.ID }

// PathPrefix starts the path of every request's page.
const PathPrefix = "/consent/"

// Service keeps requests.
type Service struct {
	Store    *storage.Store
	Accounts *account.Service
	Limiter  *ratelimit.Limiter
	Now      func() time.Time
}

// Open stores a new request, bound to the browser with this mark.
func (s *Service) Open(ctx context.Context, request *Request, mark string) error {
	if err := s.Limiter.AllowPeer(ctx, ratelimit.Authorizations); err != nil {
		return err
	}
	encoded, err := json.Marshal(request)
	if err != nil {
		return err
	}
	now := s.Now()
	request.ID, request.CreatedAt = storage.NewID(), storage.At(now).Time()
	return s.Store.CreateAuthorization(ctx, &storage.Authorization{
		ID: request.ID, Kind: string(request.Kind), BrowserHash: secret.Hash(mark), Request: string(encoded),
		CreatedAt: storage.At(now), ExpiresAt: storage.At(now.Add(requestLifetime)),
	})
}

// Find returns a request to the browser that started it.
func (s *Service) Find(ctx context.Context, id, mark string) (*Request, error) {
	if !storage.IsID(id) {
		return nil, ErrExpired
	}
	row, err := s.Store.Authorization(ctx, id, storage.At(s.Now()))
	if errors.Is(err, storage.ErrNotFound) {
		return nil, ErrExpired
	}
	if err != nil {
		return nil, err
	}
	if !secret.Matches(mark, row.BrowserHash) {
		return nil, ErrOtherBrowser
	}
	request := &Request{ID: row.ID, Kind: Kind(row.Kind), CreatedAt: row.CreatedAt.Time(), Finished: row.FinishedAt != 0}
	if err := json.Unmarshal([]byte(row.Request), request); err != nil {
		return nil, fmt.Errorf("read authorization %s: %w", id, err)
	}
	return request, nil
}
