package web

import (
	"net/http"

	"keymaker/internal/event"
	"keymaker/storage"
	"keymaker/templates"
)

const shownEvents = 20

func (h *Handler) showSecurity(v *visit) error {
	panel := templates.Panel{Title: "Your account"}
	for _, build := range []func(*visit) (*templates.Section, error){h.passwordSection, h.factorSection, h.providerSection, h.eventSection} {
		section, err := build(v)
		if err != nil {
			return err
		}
		if section != nil {
			panel.Sections = append(panel.Sections, *section)
		}
	}
	panel.Sections = append(panel.Sections, templates.Section{Title: "Last resorts", Actions: []templates.Action{
		{Label: "Reset encryption identity", Path: "/account/identity", Danger: true},
		{Label: "Deactivate account", Path: "/account/deactivate", Danger: true},
	}})
	return h.showPanel(v, http.StatusOK, panel, securityPath)
}

func (h *Handler) passwordSection(v *visit) (*templates.Section, error) {
	if !h.Engine.Policy.UsesPasswords() {
		return nil, nil
	}
	if h.Accounts.InDirectory(v.User) {
		return &templates.Section{Title: "Password", Empty: templates.DirectoryPassword}, nil
	}
	action := templates.Action{Label: "Change password", Path: changeTo(templates.OpChangePassword, "")}
	if v.User.PasswordHash == "" {
		action.Label = "Set a password"
	}
	return &templates.Section{Title: "Password", Actions: []templates.Action{action}}, nil
}

var factorLabels = map[storage.FactorKind]templates.Text{storage.TOTP: "Authenticator app", storage.Passkey: "Passkey"}

func (h *Handler) factorSection(v *visit) (*templates.Section, error) {
	section := &templates.Section{
		Title: "Second factors", Empty: "With a second factor, someone who learns your password still cannot sign in.",
		Actions: []templates.Action{{Label: "Add an authenticator app", Path: changeTo(templates.OpAddApp, "")}},
	}
	if h.Factors.WebAuthn != nil {
		section.Actions = append(section.Actions, templates.Action{Label: "Add a passkey", Path: changeTo(templates.OpAddPasskey, "")})
	}
	factors, err := h.Factors.List(v.r.Context(), v.UserID)
	if err != nil || len(factors) == 0 {
		return section, err
	}
	for _, factor := range factors {
		item := templates.Item{
			Name: factor.Name, Label: factorLabels[factor.Kind], Details: []templates.Phrase{templates.Say("Since %s", factor.CreatedAt.Time())},
			Actions: []templates.Action{{Label: "Remove", Path: changeTo(templates.OpRemoveFactor, factor.ID)}},
		}
		if factor.Name != "" {
			item.Badge = item.Label
		}
		if factor.LastUsedAt != 0 {
			item.Details = append(item.Details, templates.Say("Last used %s", factor.LastUsedAt.Time()))
		}
		section.Items = append(section.Items, item)
	}
	codes, err := h.Store.Factors(v.r.Context(), v.UserID, storage.RecoveryCode)
	section.Items = append(section.Items, templates.Item{
		Label: "Recovery codes", Details: []templates.Phrase{templates.Say("Left: %v", len(codes))},
		Actions: []templates.Action{{Label: "Make new ones", Path: changeTo(templates.OpRenewCodes, "")}},
	})
	return section, err
}

func (h *Handler) providerSection(v *visit) (*templates.Section, error) {
	links, err := h.Store.UpstreamLinks(v.r.Context(), v.UserID)
	if err != nil || len(links)+len(h.Upstream.Providers) == 0 {
		return nil, err
	}
	section, linked := &templates.Section{Title: "Linked accounts"}, map[string]bool{}
	for _, link := range links {
		linked[link.ProviderID] = true
		section.Items = append(section.Items, templates.Item{
			Name: h.Upstream.NameOf(link.ProviderID), Badge: "Linked", Details: []templates.Phrase{seen("Since %s", link.CreatedAt, link.Label)},
			Actions: []templates.Action{{Label: "Unlink", Path: changeTo(templates.OpUnlinkProvider, link.ID)}},
		})
	}
	for _, provider := range h.Upstream.Providers {
		if !linked[provider.ID] {
			section.Items = append(section.Items, templates.Item{
				Name: provider.Name, Actions: []templates.Action{{Label: "Link", Path: changeTo(templates.OpLinkProvider, provider.ID)}},
			})
		}
	}
	return section, nil
}

func (h *Handler) eventSection(v *visit) (*templates.Section, error) {
	section := &templates.Section{Title: "Recent activity", Empty: "There is none."}
	events, err := h.Store.Events(v.r.Context(), v.UserID, shownEvents)
	for _, happened := range events {
		// Where an administrator was is not the user's to know.
		if happened.Actor != "" {
			happened.IP = ""
		}
		section.Items = append(section.Items, eventItem(happened))
	}
	return section, err
}

func eventItem(happened storage.Event) templates.Item {
	item := templates.Item{Label: event.Kind(happened.Kind).Text(), Details: []templates.Phrase{seen("%s", happened.CreatedAt, happened.IP)}}
	if happened.Detail != "" {
		item.Details = append(item.Details, templates.Say("%s", happened.Detail))
	}
	if happened.Actor != "" {
		item.Badge = "By an administrator"
	}
	return item
}

func (h *Handler) showDeactivation(v *visit) error {
	return h.showPanel(v, http.StatusOK, templates.Panel{
		Title: "Deactivate account", Warning: "This cannot be undone.",
		Sections: []templates.Section{{
			Intro: "You will be signed out everywhere, and leave all your rooms. Nobody, not even you, can use your username again.",
			Form: &templates.Form{Path: changeTo(templates.OpDeactivate, ""), Get: true, Submit: "Continue", Fields: []templates.Field{
				{Name: "target", Type: "checkbox", Label: "Also hide my messages from people who join a room later"},
			}},
			Actions: []templates.Action{{Label: "Keep my account", Path: profilePath}},
		}},
	}, "")
}

func (h *Handler) showIdentityReset(v *visit) error {
	return h.showPanel(v, http.StatusOK, templates.Panel{
		Title: "Reset encryption identity", Warning: "Do this only if you have lost your recovery key and all your signed-in devices.",
		Sections: []templates.Section{{
			Intro: "Your app may then make a new identity for ten minutes. You may lose your older encrypted messages, and your contacts will be told that your identity has changed.",
			Actions: []templates.Action{
				{Label: "Approve the reset", Path: changeTo(templates.OpResetIdentity, ""), Danger: true}, {Label: "Cancel", Path: profilePath},
			},
		}},
	}, "")
}
