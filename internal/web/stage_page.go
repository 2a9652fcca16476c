package web

import (
	"cmp"
	"errors"
	"net/url"
	"strings"

	"keymaker/internal/consent"
	"keymaker/internal/httpx"
	"keymaker/internal/login"
	"keymaker/templates"
)

// showStage writes the page of a stage, or of one of the forms around the stages.
func (h *Handler) showStage(j *journey, status int, stageType string) {
	view, flow := j.view, j.flow
	view.Purpose, view.Type = string(flow.Purpose), stageType
	if flow.Subject != nil {
		view.UserID = h.Accounts.ServerName.UserID(flow.Subject.Localpart)
	}
	h.addApp(j, &view)
	h.addLinks(j, &view)
	if !templates.IsForm(stageType) {
		if err := errors.Join(h.addPrompt(j, &view), h.addOthers(j, &view)); err != nil {
			h.Pages.Fail(j.w, j.r, err)
			return
		}
	}
	view.Action = h.Site.Prefix + j.address("")
	h.Pages.Show(j.w, j.r, status, view)
}

// addPrompt fills in what the shown stage needs.
func (h *Handler) addPrompt(j *journey, view *templates.Stage) error {
	prompt, err := h.Engine.Prompt(j.r.Context(), j.flow, view.Type)
	if err == nil && prompt.Noted {
		err = h.Engine.Save(j.r.Context(), j.flow)
	}
	view.Sent, view.SentTo, view.Passkey, view.RecoveryCodes = prompt.Sent, prompt.SentTo, string(prompt.Passkey), prompt.RecoveryCodes
	view.Captcha = templates.NewCaptcha(prompt.Captcha.Provider, prompt.Captcha.SiteKey)
	if seed := prompt.Seed; seed != nil {
		view.Seed = templates.NewSeed(seed.Key, seed.URI, seed.QR)
	}
	for _, policy := range prompt.Policies {
		view.Policies = append(view.Policies, templates.Link{Name: policy.Name, URL: policy.URL})
	}
	return err
}

// addOthers lists the other ways to go on.
func (h *Handler) addOthers(j *journey, view *templates.Stage) error {
	for _, stageType := range j.offered() {
		if isUpstream(stageType) {
			prompt, err := h.Engine.Prompt(j.r.Context(), j.flow, stageType)
			if err != nil {
				return err
			}
			addUpstream(view, stageType, prompt)
		} else if stageType != view.Type {
			view.Others = append(view.Others, templates.Link{Name: stageType, URL: h.Site.Prefix + j.address(stageType)})
		}
	}
	return nil
}

func addUpstream(view *templates.Stage, stageType string, prompt login.Prompt) {
	view.Linking = cmp.Or(view.Linking, prompt.Linking)
	switch {
	case prompt.Newcomer != nil && view.Type == stageType:
		view.Newcomer, view.Username = prompt.Newcomer.ProviderName, cmp.Or(view.Username, prompt.Newcomer.WantedName)
		view.Providers, view.Register = nil, ""
	case view.Providers == nil && view.Newcomer == "" && view.Linking == "":
		for _, provider := range prompt.Providers {
			view.Providers = append(view.Providers, templates.Provider{ID: provider.ID, Name: provider.Name, Stage: stageType})
		}
	}
}

// addApp names the app that the user is on their way to. The page works without, so an expired request
// is left for the next page to explain.
func (h *Handler) addApp(j *journey, view *templates.Stage) {
	id, forApp := strings.CutPrefix(j.next(), consent.PathPrefix)
	if !forApp {
		return
	}
	if request, err := h.Consents.Find(j.r.Context(), id, h.Sessions.Mark(j.w, j.r)); err == nil {
		view.AppName = request.App.Name
		if j.flow.Purpose != login.Register {
			view.Username = cmp.Or(view.Username, request.Prompt.NameHint)
		}
		if j.flow.Purpose == login.SignIn && j.flow.Subject == nil && h.insistsOnAnother(j, request) {
			view.Notice = cmp.Or(view.Notice, templates.OtherAccount)
		}
	}
}

// insistsOnAnother reports whether the browser is signed in as someone whom the app will not accept.
func (h *Handler) insistsOnAnother(j *journey, request *consent.Request) bool {
	if request.Prompt.UserID == "" {
		return false
	}
	session, _ := h.Sessions.Current(j.r)
	return session != nil && session.UserID != request.Prompt.UserID
}

func (h *Handler) addLinks(j *journey, view *templates.Stage) {
	if j.only != "" {
		return
	}
	link := func(path string) string { return h.Site.Prefix + leadingTo(path, j.next()) }
	if j.flow.ID != "" && j.flow.Purpose != login.Reauthenticate {
		view.Restart = link(j.path)
	}
	switch j.flow.Purpose {
	case login.SignIn:
		if view.Type == login.Password && h.Engine.Policy.Offers(login.Recover) {
			view.Recover = link("/recover")
		}
		if j.flow.ID == "" && h.Engine.Policy.Offers(login.Register) {
			view.Register = link("/register")
		}
	case login.Register, login.Recover:
		view.SignIn = link("/login")
	case login.Reauthenticate:
	}
}

// leadingTo is a page of ours that leads on to another.
func leadingTo(path, next string) string {
	if next == "/" {
		return path
	}
	return httpx.WithQuery(path, url.Values{"next": {next}})
}
