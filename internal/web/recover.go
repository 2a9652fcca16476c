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
	token := r.Form.Get("token")
	j, err := h.newJourney(w, r, login.Intent{Purpose: login.Recover, Operation: templates.OpResetPassword, Vouched: token != ""}, nil)
	if errors.Is(err, login.ErrNotOffered) {
		h.Pages.Refuse(w, r, http.StatusForbidden, templates.RecoveryOff)
		return
	} else if err != nil {
		h.Pages.Fail(w, r, err)
		return
	}
	if j.view.Token = token; token != "" {
		j.query.Set("token", token)
	}
	j.form = templates.NewPasswordForm
	j.finish = func() error {
		done, err := h.takeNewPassword(j, account.Keep{})
		if done {
			h.Pages.Show(w, r, http.StatusOK, templates.Done{Outcome: templates.PasswordChanged, Next: h.Site.Prefix + leadingTo("/login", j.next())})
		}
		return err
	}
	h.travel(j)
}

// takeNewPassword sets the password of a complete flow's subject. Until it has a good one, it shows the form.
func (h *Handler) takeNewPassword(j *journey, keep account.Keep) (done bool, err error) {
	ctx, form := j.r.Context(), j.r.PostForm
	if form.Get("stage") != templates.NewPasswordForm {
		h.showStage(j, http.StatusOK, templates.NewPasswordForm)
		return false, nil
	}
	if err := h.Engine.ChoosePassword(ctx, j.flow, form.Get("password")); err != nil {
		h.explain(j, templates.NewPasswordForm, err)
		return false, nil
	}
	change := account.PasswordChange{Hash: j.flow.Draft.PasswordHash, SignOutDevices: form.Has("sign_out"), Keep: keep}
	err = h.Accounts.SetPassword(ctx, j.flow.Subject.ID, change, h.Engine.Proof(j.flow))
	return err == nil, err
}
