package web

import (
	"cmp"
	"net/http"
	"slices"

	"keymaker/internal/account"
	"keymaker/internal/login"
)

// answerOf reads the answer to a stage from a request. A form that is sent again after its stage has passed,
// or after its flow has ended, is no answer.
func (h *Handler) answerOf(j *journey) (stageType string, answer login.Answer, answered bool) {
	if j.done() || j.view.Notice != "" {
		return "", answer, false
	}
	if j.r.Method != http.MethodPost {
		return h.upstreamAnswerOf(j)
	}
	form := j.r.PostForm
	stageType = cmp.Or(form.Get("stage"), j.pick(""))
	if !slices.Contains(j.offered(), stageType) {
		return "", answer, false
	}
	j.view.Username, j.view.Address = form.Get("username"), form.Get("address")
	answer = login.Answer{
		Password: form.Get("password"), Address: form.Get("address"), Code: form.Get("code"),
		Credential: form.Get("credential"), Resend: form.Has("resend"), Accepted: form.Has("accept"),
		Token: cmp.Or(form.Get("token"), form.Get("g-recaptcha-response"), form.Get("h-captcha-response"), form.Get("cf-turnstile-response")),
	}
	if answer.Resend {
		answer.Code = ""
	}
	if !isUpstream(stageType) {
		answer.Identifier = account.Identifier{Name: form.Get("username")}
		return stageType, answer, true
	}
	answer.Upstream = login.UpstreamAnswer{Browser: h.Sessions.Mark(j.w, j.r), Username: form.Get("username")}
	// On fallback pages, a stranger could bring the identity and have the owner prove the account, unaware of the link.
	answer.Upstream.Link = form.Has("link") && j.only == ""
	if provider := form.Get("provider"); provider != "" {
		answer.Upstream.Provider, answer.Upstream.State = provider, h.stateFor(j)
	}
	return stageType, answer, true
}
