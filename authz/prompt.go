package authz

import (
	"context"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/ory/fosite"

	"keymaker/internal/consent"
)

const maxLoginHint = 300

func (s *Server) promptValues() []string {
	if s.Registration {
		return []string{"none", "login", "consent", "create"}
	}
	return []string{"none", "login", "consent"}
}

// readPrompt reads what the client asks of the sign-in. fosite would look only with openid, and only afterwards.
func (s *Server) readPrompt(ctx context.Context, form url.Values) (consent.Prompt, error) {
	var prompt consent.Prompt
	if text := form.Get("max_age"); text != "" {
		seconds, err := strconv.ParseUint(text, 10, 32)
		if err != nil {
			return prompt, fosite.ErrInvalidRequest.WithHint("max_age must be a number of seconds.")
		}
		prompt.SignedInSince = s.Now().Add(-time.Duration(seconds) * time.Second)
	}
	values := strings.Fields(form.Get("prompt"))
	for _, value := range values {
		switch value {
		case "none":
			prompt.Silent = true
		case "login", "create":
			prompt.SignedInSince, prompt.Create = s.Now(), prompt.Create || value == "create"
		case "consent", "select_account":
			prompt.Consent = true
		default:
			return prompt, fosite.ErrInvalidRequest.WithHintf("prompt=%.40s is not supported.", value)
		}
	}
	if prompt.Silent && len(values) > 1 {
		return prompt, fosite.ErrInvalidRequest.WithHint("prompt=none cannot stand beside another value.")
	}
	if hint := form.Get("login_hint"); len(hint) <= maxLoginHint {
		prompt.NameHint = strings.TrimPrefix(hint, "mxid:")
	}
	if token := form.Get("id_token_hint"); token != "" {
		hint, err := s.readHint(ctx, token)
		if err != nil {
			return prompt, err
		}
		prompt.UserID = hint.userID
	}
	return prompt, nil
}
