package web

import (
	"net/http"
	"slices"

	"keymaker/storage"
	"keymaker/templates"
)

func (h *Handler) addAuthenticator(c *change) error {
	j := c.journey
	seed, err := h.Factors.OfferApp(j.flow, c.User.Localpart)
	if err != nil {
		return err
	}
	j.view.Seed = templates.NewSeed(seed.Key, seed.URI, seed.QR)
	return h.enrol(c, templates.NewAppForm, func() (*storage.Factor, error) {
		return h.Factors.ProveApp(j.flow, c.UserID, c.r.PostForm.Get("code"))
	})
}

func (h *Handler) describeNewPasskey(*visit, string) (string, error) {
	if h.Factors.WebAuthn == nil {
		return "", errNoTarget
	}
	return "", nil
}

func (h *Handler) addPasskey(c *change) error {
	j := c.journey
	options, err := h.Factors.OfferPasskey(c.r.Context(), j.flow)
	if err != nil {
		return err
	}
	j.view.Passkey = string(options)
	return h.enrol(c, templates.NewPasskeyForm, func() (*storage.Factor, error) {
		return h.Factors.ProvePasskey(c.r.Context(), j.flow, c.r.PostForm.Get("credential"), c.r.PostForm.Get("name"))
	})
}

// enrol shows the form of a new factor, and stores the factor once it has proved itself.
func (h *Handler) enrol(c *change, form string, prove func() (*storage.Factor, error)) error {
	ctx, j := c.r.Context(), c.journey
	if j.form = form; !c.posted() {
		if err := h.Engine.Save(ctx, j.flow); err != nil {
			return err
		}
		h.showStage(j, http.StatusOK, form)
		return nil
	}
	factor, err := prove()
	if err != nil {
		h.explain(j, form, err)
		return nil
	}
	codes, err := h.Factors.Add(ctx, factor, c.keep(), c.proof)
	if err != nil || codes == nil {
		return h.backTo(c.visit, securityPath, "saved", err)
	}
	return h.showCodes(c, codes)
}

func (h *Handler) showCodes(c *change, codes []string) error {
	return h.showOnce(c, "Your recovery codes",
		"Keep these somewhere safe. If you lose your second factor, each gets you in once. They are not shown again.", codes, securityPath)
}

func (h *Handler) renewCodes(c *change) error {
	codes, err := h.Factors.RenewCodes(c.r.Context(), c.UserID, c.keep(), c.proof)
	if err != nil {
		return err
	}
	return h.showCodes(c, codes)
}

func (h *Handler) describeFactor(v *visit, target string) (string, error) {
	factors, err := h.Factors.List(v.r.Context(), v.UserID)
	if err != nil {
		return "", err
	}
	if index := slices.IndexFunc(factors, func(factor storage.Factor) bool { return factor.ID == target }); index >= 0 {
		return factors[index].Name, nil
	}
	return "", errNoTarget
}

func (h *Handler) removeFactor(c *change) error {
	return h.backTo(c.visit, securityPath, "saved", h.Factors.Remove(c.r.Context(), c.User, c.target, c.keep(), c.proof, h.Engine.KeepsAWayIn(c.UserID)))
}
