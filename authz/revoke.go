package authz

import (
	"errors"
	"net/http"

	"keymaker/internal/grant"
	"keymaker/internal/httpx"
)

// revoke asks for no client: holding a token is reason enough to end it, as when a secret scanner finds one.
func (s *Server) revoke(w http.ResponseWriter, r *http.Request) {
	err := parseForm(r, "token")
	if err == nil {
		err = s.Grants.Revoke(r.Context(), r.PostForm.Get("token"))
	}
	switch {
	case err == nil, grant.IsRefusal(err):
		// RFC 7009 section 2.2. One release of matrix-js-sdk throws on an empty body.
		httpx.JSON(w, http.StatusOK, struct{}{})
	case errors.Is(err, grant.ErrNarrowed):
		// The token still works, so 200 would be a lie.
		s.writeError(w, r, refuse(http.StatusBadRequest, "unsupported_token_type", "A token with added caveats cannot end its parent's sign-in."))
	default:
		s.writeError(w, r, err)
	}
}
