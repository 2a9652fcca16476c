package web

import (
	"encoding/base64"
	"net/http"
	"net/url"
	"slices"

	"github.com/gorilla/mux"

	"keymaker/internal/httpx"
	"keymaker/internal/login"
	"keymaker/templates"
)

const statePurpose = "upstream state"

func isUpstream(stageType string) bool { return stageType == login.SSO || stageType == login.OAuth2 }

// stateFor seals the journey's address into the state that a provider hands back. It is empty if the flow cannot be stored,
// which the stage's own attempt to store it then reports.
func (h *Handler) stateFor(j *journey) string {
	if h.Engine.Save(j.r.Context(), j.flow) != nil {
		return ""
	}
	return base64.RawURLEncoding.EncodeToString(h.Master.Seal(statePurpose, []byte(j.address(""))))
}

// depart sends the browser to the provider.
func (h *Handler) depart(j *journey, stageType string) {
	prompt, err := h.Engine.Prompt(j.r.Context(), j.flow, stageType)
	if err != nil {
		h.Pages.Fail(j.w, j.r, err)
		return
	}
	httpx.SeeOther(j.w, prompt.Redirect)
}

// upstreamCallback only leads the browser back to the journey that it left, where the answer is judged.
func (h *Handler) upstreamCallback(w http.ResponseWriter, r *http.Request) {
	sealed, _ := base64.RawURLEncoding.DecodeString(r.Form.Get("state"))
	address, err := h.Master.Open(statePurpose, sealed)
	if err != nil || r.Form.Get("code")+r.Form.Get("error") == "" {
		h.Pages.Refuse(w, r, http.StatusBadRequest, templates.RequestExpired)
		return
	}
	h.Site.Redirect(w, httpx.WithQuery(string(address), url.Values{
		"from": {mux.Vars(r)["provider"]}, "state": {r.Form.Get("state")}, "code": {r.Form.Get("code")}, "error": {r.Form.Get("error")},
	}))
}

// upstreamAnswerOf reads the two answers that come as a GET: the way back from a provider, which is bound to its
// browser and its state; and an app's choice of provider, which only starts a sign-in.
func (h *Handler) upstreamAnswerOf(j *journey) (stageType string, answer login.Answer, answered bool) {
	offered, query := j.offered(), j.r.Form
	index := slices.IndexFunc(offered, isUpstream)
	if index < 0 {
		return "", answer, false
	}
	answer.Upstream.Browser = h.Sessions.Mark(j.w, j.r)
	switch {
	case query.Has("from") && query.Get("code")+query.Get("error") != "":
		answer.Upstream.Provider, answer.Upstream.State = query.Get("from"), query.Get("state")
		answer.Upstream.Code, answer.Upstream.Error = query.Get("code"), query.Get("error")
	case query.Get("provider") != "" && j.flow.ID == "" && j.flow.Purpose == login.SignIn:
		answer.Upstream.Provider, answer.Upstream.State = query.Get("provider"), h.stateFor(j)
	default:
		return "", answer, false
	}
	return offered[index], answer, true
}
