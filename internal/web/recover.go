package web

import (
	"errors"
	"net/http"

	"keymaker/internal/account"
	"keymaker/internal/login"
	"keymaker/templates"
)

// recoverPassword has an address proved, and then asks for a new password. It signs nobody in.
func (h *Handler) recoverPassword(w http.ResponseWriter, r *http.Request) {
	j, err := h.newJourney(w, r, login.Intent{Purpose: login.Recover, Operation: templates.OpResetPassword}, nil)
	if errors.Is(err, login.ErrNotOffered) {
		h.Pages.Refuse(w, r, http.StatusForbidden, templates.RecoveryOff)
		return
	} else if err != nil {
		h.Pages.Fail(w, r, err)
		return
	}
	j.finish = func() error { return h.askNewPassword(j) }
	h.travel(j)
}

func (h *Handler) askNewPassword(j *journey) error {
	ctx, form := j.r.Context(), j.r.PostForm
	switch {
	case j.r.Method != http.MethodPost:
		h.showStage(j, http.StatusOK, templates.NewPasswordForm)
		return nil
	case form.Get("stage") != templates.NewPasswordForm:
		if err := h.Engine.Save(ctx, j.flow); err != nil {
			return err
		}
		h.Site.Redirect(j.w, j.address(""))
		return nil
	}
	if err := h.Engine.ChoosePassword(ctx, j.flow, form.Get("password")); err != nil {
		h.explain(j, templates.NewPasswordForm, err)
		return nil
	}
	change := account.PasswordChange{Hash: j.flow.Draft.PasswordHash, SignOutDevices: form.Has("sign_out")}
	if err := h.Accounts.SetPassword(ctx, j.flow.Subject.ID, change, h.Engine.Proof(j.flow)); err != nil {
		return err
	}
	h.Pages.Show(j.w, j.r, http.StatusOK, templates.Done{Outcome: templates.PasswordChanged, Next: h.Site.Prefix + leadingTo("/login", j.next())})
	return nil
}
