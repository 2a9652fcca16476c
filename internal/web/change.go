package web

import (
	"cmp"
	"errors"
	"net/http"

	"github.com/gorilla/mux"

	"keymaker/internal/account"
	"keymaker/internal/login"
	"keymaker/templates"
)

const maxTarget = 300

// operation is a sensitive change to one's own account. Each needs a flow of its own, for itself and its target alone.
type operation struct {
	// describe checks the target, and words it for the page. It is nil if there is no target.
	describe func(h *Handler, v *visit, target string) (string, error)
	// run acts once the user has proved who they are. With hasForm it first has more to ask, and shows a page.
	run     func(h *Handler, c *change) error
	hasForm bool
	// withTarget is the operation to show instead, if a target changes what this one does.
	withTarget string
}

// change is one operation under way.
type change struct {
	*visit
	journey *journey
	target  string
	proof   account.Proof
}

func (c *change) posted() bool {
	return c.r.Method == http.MethodPost && c.r.PostForm.Get("stage") == c.journey.form
}

var errNoTarget = errors.New("the account has no such thing")

var operations = map[string]operation{
	templates.OpChangePassword: {run: (*Handler).changePassword, hasForm: true},
	templates.OpAddAddress:     {describe: (*Handler).describeNewAddress, run: (*Handler).addAddress, hasForm: true},
	templates.OpRemoveAddress:  {describe: (*Handler).describeAddress, run: (*Handler).removeAddress},
	templates.OpAddApp:         {run: (*Handler).addAuthenticator, hasForm: true},
	templates.OpAddPasskey:     {describe: (*Handler).describeNewPasskey, run: (*Handler).addPasskey, hasForm: true},
	templates.OpRemoveFactor:   {describe: (*Handler).describeFactor, run: (*Handler).removeFactor},
	templates.OpRenewCodes:     {run: (*Handler).renewCodes},
	templates.OpLinkProvider:   {describe: (*Handler).describeProvider, run: (*Handler).linkProvider, hasForm: true},
	templates.OpUnlinkProvider: {describe: (*Handler).describeLink, run: (*Handler).unlinkProvider},
	templates.OpCreateToken:    {run: (*Handler).createToken, hasForm: true},
	templates.OpDeleteDevice:   {describe: (*Handler).describeDevice, run: (*Handler).signOutDevice},
	templates.OpSignOutAll:     {run: (*Handler).signOutAll},
	templates.OpResetIdentity:  {run: (*Handler).resetIdentity},
	templates.OpDeactivate:     {run: (*Handler).deactivate, withTarget: templates.OpErase},
}

// change has the user prove who they are again, and then runs an operation.
func (h *Handler) change(v *visit) error {
	name, target := mux.Vars(v.r)["operation"], v.r.Form.Get("target")
	wanted, known := operations[name]
	if !known || len(target) > maxTarget {
		h.Pages.Refuse(v.w, v.r, http.StatusNotFound, templates.NotFound)
		return nil
	}
	shown, err := h.describe(v, wanted, target)
	if err != nil {
		return h.refuseTarget(v, target, err)
	}
	// The target is part of the binding, so that a proof for one can serve no other.
	j, err := h.newJourney(v.w, v.r, login.Intent{Purpose: login.Reauthenticate, Operation: name, Binding: v.ID + "\x00" + target + "\x00"}, v.User)
	if err != nil {
		return err
	}
	shownAs := name
	if target != "" {
		j.query.Set("target", target)
		shownAs = cmp.Or(wanted.withTarget, name)
	}
	j.view.Change, j.view.Cancel = &templates.Request{Operation: shownAs, UserID: h.userID(v.Session), Targets: shown}, h.Site.Prefix+profilePath
	if wanted.hasForm {
		j.form = name
	}
	j.finish = func() error {
		return wanted.run(h, &change{visit: v, journey: j, target: target, proof: h.Engine.Proof(j.flow)})
	}
	h.travel(j)
	return nil
}

func (h *Handler) describe(v *visit, wanted operation, target string) ([]string, error) {
	if wanted.describe == nil {
		return nil, nil
	}
	shown, err := wanted.describe(h, v, target)
	if shown == "" {
		return nil, err
	}
	return []string{shown}, err
}

func (h *Handler) refuseTarget(v *visit, target string, err error) error {
	if errors.Is(err, errNoTarget) {
		return h.backTo(v, profilePath, "gone", nil)
	}
	why, known := explanationOf(v.w, err)
	if !known {
		return err
	}
	section, err := h.addressSection(v, templates.Field{Value: target, Error: why.text})
	if err != nil {
		return err
	}
	return h.showPanel(v, why.status, templates.Panel{Title: "Your account", Sections: []templates.Section{section}}, profilePath)
}

// ask shows an operation's own form, with what was wrong if anything was.
func (h *Handler) ask(c *change, title, intro templates.Text, form templates.Form, err error, fieldOf func(error) int) error {
	panel, status := templates.Panel{Title: title}, http.StatusOK
	if err != nil {
		why, known := explanationOf(c.w, err)
		if !known || errors.Is(err, login.ErrNoSuchFlow) {
			return err
		}
		if status = why.status; why.place == atTop || len(form.Fields) == 0 {
			panel.Warning = why.text
		} else {
			form.Fields[fieldOf(err)].Error = why.text
		}
	}
	form.Path, form.Hidden = c.journey.address(""), map[string][]string{"stage": {c.journey.form}}
	panel.Sections = []templates.Section{{Intro: intro, Form: &form, Actions: []templates.Action{{Label: "Cancel", Path: profilePath}}}}
	return h.showPanel(c.visit, status, panel, "")
}

func firstField(error) int { return 0 }

// showOnce shows secrets that are stored nowhere in the clear.
func (h *Handler) showOnce(c *change, title, intro templates.Text, secrets []string, next string) error {
	return h.showPanel(c.visit, http.StatusOK, templates.Panel{Title: title, Sections: []templates.Section{
		{Intro: intro, Secrets: secrets, Actions: []templates.Action{{Label: "Done", Path: next}}},
	}}, "")
}
