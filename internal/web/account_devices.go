package web

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strings"

	"keymaker/internal/account"
	"keymaker/internal/clients"
	"keymaker/storage"
	"keymaker/templates"
)

func (h *Handler) showDevices(v *visit) error {
	grants, err := h.Store.LiveGrants(v.r.Context(), v.UserID)
	if err != nil {
		return err
	}
	devices := templates.Section{Title: "Devices and apps", Empty: "No app is signed in."}
	tokens := templates.Section{
		Title: "Personal tokens", Intro: "For bots and scripts that act as you.",
		Actions: []templates.Action{{Label: "Create a token", Path: changeTo(templates.OpCreateToken, "")}},
	}
	for _, grant := range grants {
		item := grantItem(grant)
		if grant.Kind == storage.PersonalGrant {
			item.Actions = []templates.Action{{Label: "Revoke", Path: with("/account/revoke-token", "id", grant.ID), Post: true}}
			tokens.Items = append(tokens.Items, item)
		} else {
			item.Actions = []templates.Action{{Label: "Sign out", Path: with("/account/device", "id", grant.ID)}}
			devices.Items = append(devices.Items, item)
		}
	}
	devices.Actions = []templates.Action{
		{Label: "Enter a device's code", Path: "/link"},
		{Label: "Sign out everywhere else", Path: changeTo(templates.OpSignOutAll, ""), Danger: true},
	}
	browsers, err := h.browserSection(v)
	if err != nil {
		return err
	}
	apps, err := h.consentSection(v)
	if err != nil {
		return err
	}
	return h.showPanel(v, http.StatusOK, templates.Panel{Title: "Your account", Sections: []templates.Section{devices, tokens, browsers, apps}}, devicesPath)
}

// grantItem describes a device or a token.
func grantItem(grant storage.Grant) templates.Item {
	item := templates.Item{Name: cmp.Or(grant.Name, templates.Software(grant.UserAgent)), Label: "Unnamed device"}
	if grant.DeviceID != "" {
		item.Details = append(item.Details, templates.Say("Device %s", grant.DeviceID))
	}
	item.Details = append(item.Details, seen("Last seen %s", grant.LastSeenAt, grant.IP), templates.Say("Since %s", grant.CreatedAt.Time()))
	if grant.ExpiresAt != 0 {
		item.Details = append(item.Details, templates.Say("Expires %s", grant.ExpiresAt.Time()))
	}
	if grant.Caveats != "" {
		item.Details = append(item.Details, templates.Say("Limited to: %s", strings.ReplaceAll(grant.Caveats, "\n", ", ")))
	}
	return item
}

// seen says when, and from where if that is known.
func seen(text templates.Text, at storage.Millis, ip string) templates.Phrase {
	phrase := templates.Say(text, at.Time())
	if ip != "" {
		phrase.Values[0] = phrase.Values[0].(string) + " · " + ip
	}
	return phrase
}

func (h *Handler) browserSection(v *visit) (templates.Section, error) {
	section := templates.Section{Title: "Browsers", Intro: "Where you are signed in to these pages."}
	sessions, err := h.Store.BrowserSessions(v.r.Context(), v.UserID, storage.At(h.Now()))
	for _, session := range sessions {
		item := templates.Item{
			Name: templates.Software(session.UserAgent), Label: "Unknown browser", Details: []templates.Phrase{seen("Since %s", session.CreatedAt, session.IP)},
		}
		if session.ID == v.ID {
			item.Badge = "This browser"
		} else {
			item.Actions = []templates.Action{{Label: "Sign out", Path: with("/account/end-browser", "id", session.ID), Post: true}}
		}
		section.Items = append(section.Items, item)
	}
	return section, err
}

func (h *Handler) consentSection(v *visit) (templates.Section, error) {
	section := templates.Section{Title: "Remembered apps", Intro: "These can sign in again without asking you.", Empty: "There are none."}
	consents, err := h.Store.Consents(v.r.Context(), v.UserID)
	if err != nil {
		return section, err
	}
	for _, given := range slices.CompactFunc(consents, func(a, b storage.Consent) bool { return a.ClientID == b.ClientID }) {
		client, err := h.Clients.Find(v.r.Context(), given.ClientID)
		if errors.Is(err, clients.ErrUnknown) {
			continue
		} else if err != nil {
			return section, err
		}
		section.Items = append(section.Items, templates.Item{
			Name: client.DisplayName(), Details: []templates.Phrase{seen("Since %s", given.CreatedAt, client.Host())},
			Actions: []templates.Action{{Label: "Forget", Path: with("/account/forget-app", "id", client.ID), Post: true}},
		})
	}
	return section, nil
}

// grantOf finds one of the user's live grants by its ID or its device's. It is nil if there is none.
func (h *Handler) grantOf(v *visit, id, deviceID string) (*storage.Grant, error) {
	grants, err := h.Store.LiveGrants(v.r.Context(), v.UserID)
	index := slices.IndexFunc(grants, func(g storage.Grant) bool { return g.ID == id || (deviceID != "" && g.DeviceID == deviceID) })
	if index < 0 {
		return nil, err
	}
	return &grants[index], nil
}

func (h *Handler) showDevice(v *visit) error {
	deviceID := v.r.Form.Get("device_id")
	grant, err := h.grantOf(v, v.r.Form.Get("id"), deviceID)
	section := templates.Section{Intro: "Signing a device out deletes its encryption keys. Messages that only it can read are then lost, unless you have a key backup."}
	switch {
	case err != nil:
		return err
	case grant != nil && grant.DeviceID == "":
		section.Intro, section.Items = "", []templates.Item{grantItem(*grant)}
		section.Actions = []templates.Action{{Label: "Sign out", Path: with("/account/revoke-token", "id", grant.ID), Post: true, Danger: true}}
	case grant != nil:
		section.Items, deviceID = []templates.Item{grantItem(*grant)}, grant.DeviceID
	case deviceID != "" && len(deviceID) <= maxTarget:
		// The homeserver may have a device that never signed in here, and a client can remove it no other way.
		section.Items = []templates.Item{{Label: "This device is not signed in", Details: []templates.Phrase{templates.Say("Device %s", deviceID)}}}
	default:
		return h.showDevices(v)
	}
	if section.Actions == nil {
		section.Actions = []templates.Action{{Label: "Sign out this device", Path: changeTo(templates.OpDeleteDevice, deviceID), Danger: true}}
	}
	section.Actions = append(section.Actions, templates.Action{Label: "See all devices", Path: devicesPath})
	return h.showPanel(v, http.StatusOK, templates.Panel{Title: "Device", Sections: []templates.Section{section}}, "")
}

// revokeToken needs no new proof, as long as no app's encryption keys are at stake.
func (h *Handler) revokeToken(v *visit) error {
	grant, err := h.grantOf(v, v.r.Form.Get("id"), "")
	if grant == nil || (grant.Kind != storage.PersonalGrant && grant.DeviceID != "") {
		return h.backTo(v, devicesPath, "gone", err)
	}
	return h.backTo(v, devicesPath, "signed_out", h.Accounts.EndGrant(v.r.Context(), grant, account.NoProof))
}

func (h *Handler) endBrowser(v *visit) error {
	ctx, id := v.r.Context(), v.r.Form.Get("id")
	sessions, err := h.Store.BrowserSessions(ctx, v.UserID, storage.At(h.Now()))
	if !slices.ContainsFunc(sessions, func(session storage.BrowserSession) bool { return session.ID == id }) {
		return h.backTo(v, devicesPath, "gone", err)
	}
	return h.backTo(v, devicesPath, "signed_out", h.Accounts.SignOutBrowser(ctx, v.UserID, id))
}

func (h *Handler) forgetApp(v *visit) error {
	return h.backTo(v, devicesPath, "saved", h.Store.ForgetConsents(v.r.Context(), v.UserID, v.r.Form.Get("id")))
}
