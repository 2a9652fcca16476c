package web

import (
	"errors"
	"net/http"
	"net/url"
	"strings"

	"keymaker/internal/account"
	"keymaker/internal/browser"
	"keymaker/internal/httpx"
	"keymaker/storage"
	"keymaker/templates"
)

const (
	profilePath  = "/account/"
	securityPath = "/account/security"
	devicesPath  = "/account/devices"
	changePath   = "/account/change/"
)

// visit is a request of a signed-in user.
type visit struct {
	w http.ResponseWriter
	r *http.Request
	*browser.Session
}

// keep names this browser, which survives the changes that it asks for.
func (v *visit) keep() account.Keep { return account.Keep{BrowserSessionID: v.ID} }

// signedIn serves a page that needs a user. Anyone else signs in first, and comes back.
func (h *Handler) signedIn(page func(*visit) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		session, err := h.Sessions.Current(r)
		switch {
		case err != nil:
		case session != nil:
			err = page(&visit{w, r, session})
		case r.Method == http.MethodGet:
			h.Site.Redirect(w, leadingTo("/login", httpx.LocalPath(r.URL.RequestURI())))
		default:
			h.Site.Redirect(w, leadingTo("/login", profilePath))
		}
		if err != nil {
			h.Pages.Fail(w, r, err)
		}
	}
}

func (h *Handler) accountRoutes() []httpx.Route {
	const get, post = http.MethodGet, http.MethodPost
	return append(httpx.Form(changePath+"{operation}", h.signedIn(h.change)),
		httpx.Page(get, "/account", h.signedIn(h.accountHome)),
		httpx.Page(get, profilePath, h.signedIn(h.accountHome)),
		httpx.Page(post, profilePath, h.signedIn(h.saveProfile)),
		httpx.Page(get, securityPath, h.signedIn(h.showSecurity)),
		httpx.Page(get, devicesPath, h.signedIn(h.showDevices)),
		httpx.Page(get, "/account/device", h.signedIn(h.showDevice)),
		httpx.Page(get, "/account/deactivate", h.signedIn(h.showDeactivation)),
		httpx.Page(get, "/account/identity", h.signedIn(h.showIdentityReset)),
		httpx.Page(post, "/account/revoke-token", h.signedIn(h.revokeToken)),
		httpx.Page(post, "/account/end-browser", h.signedIn(h.endBrowser)),
		httpx.Page(post, "/account/forget-app", h.signedIn(h.forgetApp)),
	)
}

// accountHome follows the action that a client asks for, in the specification's spelling or an older one.
// Each leads to a page: a link alone changes nothing.
func (h *Handler) accountHome(v *visit) error {
	switch strings.TrimPrefix(v.r.Form.Get("action"), "org.matrix.") {
	case "devices_list", "sessions_list":
		return h.showDevices(v)
	case "device_view", "session_view", "device_delete", "session_end":
		return h.showDevice(v)
	case "account_deactivate":
		return h.showDeactivation(v)
	case "cross_signing_reset":
		return h.showIdentityReset(v)
	}
	return h.showProfile(v, http.StatusOK, templates.Field{Value: h.Accounts.DisplayName(v.r.Context(), v.User)})
}

// outcomes words how a change ended. Only its name travels in the address, so a link cannot put words on the page.
var outcomes = map[string]templates.Text{
	"saved":      "Your change has been saved.",
	"signed_out": "It has been signed out.",
	"gone":       "That is no longer part of your account.",
}

func (h *Handler) showPanel(v *visit, status int, panel templates.Panel, current string) error {
	panel.Subject, panel.Notice = h.userID(v.Session), outcomes[v.r.Form.Get("done")]
	if current != "" {
		panel.Tabs = []templates.Tab{{Label: "Profile", Path: profilePath}, {Label: "Security", Path: securityPath}, {Label: "Devices", Path: devicesPath}}
		if v.User.Admin {
			panel.Tabs = append(panel.Tabs, templates.Tab{Label: "Administration", Path: adminPath})
		}
		for i := range panel.Tabs {
			panel.Tabs[i].Current = panel.Tabs[i].Path == current
		}
	}
	h.Pages.Show(v.w, v.r, status, panel)
	return nil
}

// backTo ends a change at an account page, unless it failed.
func (h *Handler) backTo(v *visit, path, outcome string, err error) error {
	if err == nil {
		h.Site.Redirect(v.w, with(path, "done", outcome))
	}
	return err
}

func with(path, name, value string) string { return httpx.WithQuery(path, url.Values{name: {value}}) }

// changeTo is the page at which a user confirms an operation on a target.
func changeTo(operation, target string) string {
	if target == "" {
		return changePath + operation
	}
	return with(changePath+operation, "target", target)
}

func (h *Handler) showProfile(v *visit, status int, name templates.Field) error {
	name.Name, name.Label, name.Autocomplete, name.Hint = "display_name", "Display name", "name", "What others see in your rooms."
	addresses, err := h.addressSection(v, templates.Field{})
	if err != nil {
		return err
	}
	actions := []templates.Action{{Label: "Sign out of this browser", Path: "/logout"}}
	return h.showPanel(v, status, templates.Panel{Title: "Your account", Sections: []templates.Section{
		{Form: &templates.Form{Path: profilePath, Fields: []templates.Field{name}, Submit: "Save"}}, addresses, {Actions: actions},
	}}, profilePath)
}

func (h *Handler) saveProfile(v *visit) error {
	name := v.r.PostForm.Get("display_name")
	err := h.Accounts.SetDisplayName(v.r.Context(), v.UserID, name)
	if errors.Is(err, account.ErrNameTooLong) {
		return h.showProfile(v, http.StatusBadRequest, templates.Field{Value: name, Error: "That name is too long."})
	}
	return h.backTo(v, profilePath, "saved", err)
}

func (h *Handler) addressSection(v *visit, typed templates.Field) (templates.Section, error) {
	section := templates.Section{Title: "Email addresses and phone numbers", Empty: "You have none yet."}
	rows, err := h.Store.Addresses(v.r.Context(), v.UserID)
	for _, row := range rows {
		address := account.Address{Medium: row.Medium, Value: row.Address}.String()
		section.Items = append(section.Items, templates.Item{
			Name: address, Actions: []templates.Action{{Label: "Remove", Path: changeTo(templates.OpRemoveAddress, address)}},
		})
	}
	typed.Name, typed.Required = "target", true
	switch email, phone := h.Validations.Supports(storage.Email), h.Validations.Supports(storage.Phone); {
	case email && phone:
		typed.Label, typed.Hint = "Add an email address or a phone number", "Start a phone number with + and your country code."
	case email:
		typed.Label, typed.Type, typed.Autocomplete = "Add an email address", "email", "email"
	case phone:
		typed.Label, typed.Type, typed.Hint = "Add a phone number", "tel", "Start with + and your country code."
	case len(rows) == 0:
		return templates.Section{}, err
	default:
		return section, err
	}
	section.Form = &templates.Form{Path: changeTo(templates.OpAddAddress, ""), Get: true, Fields: []templates.Field{typed}, Submit: "Add"}
	return section, err
}
