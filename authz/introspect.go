package authz

import (
	"errors"
	"net/http"
	"time"

	"keymaker/internal/grant"
	"keymaker/internal/httpx"
	"keymaker/internal/secret"
)

// introspection is RFC 7662's answer, with the two fields that Synapse adds.
type introspection struct {
	Active    bool   `json:"active"`
	Scope     string `json:"scope,omitempty"`
	ClientID  string `json:"client_id,omitempty"`
	Subject   string `json:"sub,omitempty"`
	Username  string `json:"username,omitempty"`
	TokenType string `json:"token_type,omitempty"`
	Expires   int64  `json:"exp,omitempty"`
	DeviceID  string `json:"device_id,omitempty"`
	// ExpiresIn is absent for a token that never expires, which is not the same as zero.
	ExpiresIn *int64 `json:"expires_in,omitempty"`
}

// introspect answers the homeserver alone. Synapse signs a client out on "active: false", so a fault must never say it.
func (s *Server) introspect(w http.ResponseWriter, r *http.Request) {
	if !secret.Matches(httpx.Bearer(r), s.HomeserverSecretHash) {
		w.Header().Set("WWW-Authenticate", "Bearer")
		s.writeError(w, r, refuse(http.StatusUnauthorized, "invalid_client", "Introspection needs homeserver.secret as its bearer token."))
		return
	}
	// Synapse passes on whatever a client sent as its token, so one that is empty or not even text is only inactive.
	if err := httpx.ParseForm(r); errors.Is(err, httpx.ErrTooLarge) || errors.Is(err, httpx.ErrInterrupted) {
		s.writeError(w, r, err)
		return
	}
	held, err := s.Grants.Introspect(r.Context(), r.PostForm.Get("token"))
	if grant.IsRefusal(err) {
		httpx.JSON(w, http.StatusOK, introspection{})
		return
	}
	if err != nil {
		s.writeError(w, r, err)
		return
	}
	answer := introspection{
		Active: true, Scope: held.Scope().String(), ClientID: held.Grant.ClientID, Subject: held.Grant.UserID,
		Username: held.Grant.Localpart, TokenType: "Bearer", DeviceID: held.DeviceID(),
	}
	if expires := held.Token.Expires; !expires.IsZero() {
		// Rounded down, so that Synapse's cache never outlives the token.
		answer.Expires, answer.ExpiresIn = expires.Unix(), new(int64(expires.Sub(s.Now())/time.Second))
	}
	httpx.JSON(w, http.StatusOK, answer)
}
