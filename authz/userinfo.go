package authz

import (
	"context"
	"net/http"

	"keymaker/internal/grant"
	"keymaker/internal/httpx"
	"keymaker/scopes"
	"keymaker/storage"
)

// profile is what a client may know of a user.
type profile struct {
	Subject       string `json:"sub"`
	Username      string `json:"preferred_username"`
	Name          string `json:"name,omitempty"`
	Email         string `json:"email,omitempty"`
	EmailVerified bool   `json:"email_verified,omitempty"`
}

func (s *Server) profileOf(ctx context.Context, userID string, scope scopes.Set) (*profile, error) {
	user, err := s.Store.User(ctx, userID)
	if err != nil {
		return nil, err
	}
	known := &profile{Subject: user.ID, Username: user.Localpart}
	if scope.Has(scopes.Profile) {
		known.Name = user.DisplayName
	}
	if !scope.Has(scopes.Email) {
		return known, nil
	}
	emails, err := s.Store.AddressesOf(ctx, userID, storage.Email)
	if len(emails) > 0 {
		known.Email, known.EmailVerified = emails[0], true
	}
	return known, err
}

func (s *Server) userinfo(w http.ResponseWriter, r *http.Request) {
	token := httpx.Bearer(r)
	if token == "" && r.Method == http.MethodPost && httpx.ParseForm(r) == nil {
		token = r.PostForm.Get("access_token")
	}
	held, err := s.Grants.Check(r.Context(), token)
	switch {
	case grant.IsRefusal(err):
		s.refuseBearer(w, r, refuse(http.StatusUnauthorized, "invalid_token", err.Error()))
		return
	case err != nil:
		s.writeError(w, r, err)
		return
	case !held.Scope().Has(scopes.OpenID):
		s.refuseBearer(w, r, refuse(http.StatusForbidden, "insufficient_scope", "The token lacks the openid scope."))
		return
	}
	known, err := s.profileOf(r.Context(), held.Grant.UserID, held.Scope())
	if err != nil {
		s.writeError(w, r, err)
		return
	}
	httpx.JSON(w, http.StatusOK, known)
}

// RFC 6750 section 3.
func (s *Server) refuseBearer(w http.ResponseWriter, r *http.Request, refusal *oauthError) {
	w.Header().Set("WWW-Authenticate", `Bearer error="`+refusal.Code+`"`)
	s.writeError(w, r, refusal)
}
