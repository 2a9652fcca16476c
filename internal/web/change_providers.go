package web

import (
	"slices"

	"keymaker/internal/httpx"
	"keymaker/internal/login"
	"keymaker/internal/login/upstream"
	"keymaker/storage"
	"keymaker/templates"
)

func (h *Handler) describeProvider(_ *visit, target string) (string, error) {
	if !slices.ContainsFunc(h.Upstream.Providers, func(provider *upstream.Provider) bool { return provider.ID == target }) {
		return "", errNoTarget
	}
	return h.Upstream.NameOf(target), nil
}

// linkProvider follows the proof of the account with a proof of the identity.
func (h *Handler) linkProvider(c *change) error {
	ctx, j, query := c.r.Context(), c.journey, c.r.Form
	answer := login.UpstreamAnswer{Browser: h.Sessions.Mark(c.w, c.r), Provider: c.target}
	var err error
	switch {
	case c.posted():
		answer.State = h.stateFor(j)
		address, err := h.Upstream.BeginLink(ctx, j.flow, answer)
		if err == nil {
			err = h.Engine.Save(ctx, j.flow)
		}
		if err == nil {
			httpx.SeeOther(c.w, address)
		}
		return err
	case query.Has("from"):
		answer.Provider, answer.State, answer.Code, answer.Error = query.Get("from"), query.Get("state"), query.Get("code"), query.Get("error")
		if err = h.Upstream.FinishLink(ctx, j.flow, answer, c.proof); err == nil {
			return h.backTo(c.visit, securityPath, "saved", nil)
		}
	}
	return h.ask(c, "Link an account", "Now sign in to the account that you want to link.", templates.Form{Submit: "Continue"}, err, firstField)
}

func (h *Handler) linkOf(v *visit, id string) (storage.UpstreamLink, error) {
	links, err := h.Store.UpstreamLinks(v.r.Context(), v.UserID)
	if err != nil {
		return storage.UpstreamLink{}, err
	}
	if index := slices.IndexFunc(links, func(link storage.UpstreamLink) bool { return link.ID == id }); index >= 0 {
		return links[index], nil
	}
	return storage.UpstreamLink{}, errNoTarget
}

func (h *Handler) describeLink(v *visit, target string) (string, error) {
	link, err := h.linkOf(v, target)
	return h.Upstream.NameOf(link.ProviderID), err
}

func (h *Handler) unlinkProvider(c *change) error {
	link, err := h.linkOf(c.visit, c.target)
	if err == nil {
		err = h.Upstream.Unlink(c.r.Context(), link, c.proof, h.Engine.KeepsAWayIn(c.UserID))
	}
	return h.backTo(c.visit, securityPath, "saved", err)
}
