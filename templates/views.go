package templates

import (
	"html/template"
	"net/url"

	"keymaker/scopes"
	"keymaker/static"
)

// Home is the front page. UserID is empty unless someone is signed in.
type Home struct{ ServerName, UserID string }

// Error is a problem, with the ways on from it.
type Error struct {
	Problem Problem
	// Detail is for the makers of an app, and is not translated.
	Detail string
	// Retry is the address to load again; GoBack asks the user to send their form again.
	Retry  string
	GoBack bool
}

// App is an app as its user sees it.
type App struct {
	Name, Host, TermsURL, PolicyURL string
	// Vouched says that the answer can reach only Host.
	Vouched bool
	// Destination is the whole address of an app that has not registered.
	Destination string
}

// Consent asks whether an app may have access.
type Consent struct {
	Action, SwitchAccount string
	App                   App
	UserID, DeviceID      string
	Permissions           []scopes.Permission
	// Replaces warns that the device is already signed in; NotAdmin that the user cannot give what is asked.
	Replaces, NotAdmin bool
	Remote             *Remote
}

// Remote is the other device that a request comes from, with the code that it shows.
type Remote struct{ Code, IP, Software string }

// Connected tells a user who came back to a finished request that all is well.
type Connected struct{ AppName, AppURL string }

// SignOut asks whether to sign this browser out.
type SignOut struct{ Action, UserID, AppName string }

// FormPost carries an answer to an app in a form that sends itself.
type FormPost struct {
	// Action has passed the rules for redirect addresses, and may have an app's own scheme.
	Action template.URL
	Fields url.Values
}

func (Home) file() string      { return "home" }
func (Error) file() string     { return "error" }
func (Consent) file() string   { return "consent" }
func (Connected) file() string { return "connected" }
func (SignOut) file() string   { return "sign_out" }
func (FormPost) file() string  { return "form_post" }

func (FormPost) needs() needs { return needs{script: static.Submit} }
