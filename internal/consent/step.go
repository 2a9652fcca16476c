package consent

import (
	"context"
	"slices"
	"strings"

	"keymaker/internal/browser"
	"keymaker/storage"
)

// Step is what a request needs next.
type Step int

// The steps.
const (
	// SignIn: nobody is signed in, or not recently enough, or not the one whom the app expects.
	SignIn Step = iota
	// Refuse: the app asks for an admin scope, and the user is no administrator.
	Refuse
	// Ask: the user must decide.
	Ask
	// AskToReplace: the user must decide, and agreeing signs an earlier app out of the same device.
	AskToReplace
	// Approve: the user has agreed to all of this before.
	Approve
)

// Next picks the next step from stored state alone, so a reload or the back button always finds its place.
func (s *Service) Next(ctx context.Context, request *Request, session *browser.Session) (Step, error) {
	if session == nil || !s.satisfies(session, request) || (request.Scope.HasAdmin() && session.TooOldToAdminister(s.Now())) {
		return SignIn, nil
	}
	if request.Scope.HasAdmin() && !session.User.Admin {
		return Refuse, nil
	}
	if device := request.Scope.Device(); device != "" {
		if inUse, err := s.Store.DeviceInUse(ctx, session.UserID, device); inUse || err != nil {
			return AskToReplace, err
		}
	}
	if request.Prompt.Consent || !request.rememberable() {
		return Ask, nil
	}
	given, err := s.Store.Consents(ctx, session.UserID)
	if err != nil {
		return Ask, err
	}
	for _, wanted := range request.consents(session.UserID, 0) {
		if !slices.ContainsFunc(given, func(c storage.Consent) bool {
			return c.ClientID == wanted.ClientID && c.Permission == wanted.Permission
		}) {
			return Ask, nil
		}
	}
	return Approve, nil
}

// Remember records that the user agreed, where that may spare them the question next time.
func (s *Service) Remember(ctx context.Context, request *Request, userID string) error {
	if !request.rememberable() {
		return nil
	}
	return s.Store.RememberConsents(ctx, request.consents(userID, storage.At(s.Now())))
}

func (s *Service) satisfies(session *browser.Session, request *Request) bool {
	prompt := request.Prompt
	if session.CreatedAt < storage.At(prompt.SignedInSince) || (prompt.UserID != "" && prompt.UserID != session.UserID) {
		return false
	}
	// A hint is only a hint: someone who has signed in since the request arrived has made their choice.
	if prompt.NameHint == "" || session.CreatedAt >= storage.At(request.CreatedAt) {
		return true
	}
	hinted, err := s.Accounts.ServerName.Localpart(prompt.NameHint)
	isEmail := strings.Contains(hinted, "@")
	return err != nil || isEmail || strings.EqualFold(hinted, session.User.Localpart)
}

func (r *Request) rememberable() bool {
	return r.Kind == Code && r.App.Vouched && !r.Scope.HasAdmin() && len(r.Scope) > 0
}

func (r *Request) consents(userID string, now storage.Millis) []storage.Consent {
	var consents []storage.Consent
	for _, permission := range r.Scope.Permissions() {
		consents = append(consents, storage.Consent{UserID: userID, ClientID: r.App.ClientID, Permission: string(permission), CreatedAt: now})
	}
	return consents
}
