package templates

import "strings"

// Request is what someone is asked to approve, and where it came from.
type Request struct {
	Operation string
	// UserID is empty if no account is known yet. Targets are the devices, the address or the name.
	UserID        string
	Targets       []string `json:",omitempty"`
	IP, UserAgent string
}

// The operations that a flow can authorise.
const (
	OpSignIn         = "sign_in"
	OpRegister       = "register"
	OpResetPassword  = "reset_password"
	OpChangePassword = "change_password"
	OpDeactivate     = "deactivate"
	OpErase          = "erase"
	OpAddAddress     = "add_address"
	OpDeleteDevice   = "delete_device"
	OpDeleteDevices  = "delete_devices"
	OpLoginToken     = "login_token"
	OpRemoveAddress  = "remove_address"
	OpAddApp         = "add_app"
	OpAddPasskey     = "add_passkey"
	OpRemoveFactor   = "remove_factor"
	OpRenewCodes     = "renew_codes"
	OpLinkProvider   = "link_provider"
	OpUnlinkProvider = "unlink_provider"
	OpCreateToken    = "create_token"
	OpSignOutAll     = "sign_out_all"
	OpResetIdentity  = "reset_identity"
	OpConfirm        = "confirm"
)

var operationTexts = map[string]Text{
	OpSignIn:         "Sign in to your account",
	OpRegister:       "Create an account",
	OpResetPassword:  "Reset your password",
	OpChangePassword: "Change your password",
	OpDeactivate:     "Deactivate your account for good",
	OpErase:          "Deactivate your account for good, and hide your messages from people who join a room later",
	OpAddAddress:     "Add an address to an account",
	OpDeleteDevice:   "Sign out a device",
	OpDeleteDevices:  "Sign out devices",
	OpLoginToken:     "Sign in another device",
	OpRemoveAddress:  "Remove an address",
	OpAddApp:         "Add an authenticator app",
	OpAddPasskey:     "Add a passkey",
	OpRemoveFactor:   "Remove a second factor",
	OpRenewCodes:     "Replace your recovery codes",
	OpLinkProvider:   "Link an account",
	OpUnlinkProvider: "Unlink an account",
	OpCreateToken:    "Create a token",
	OpSignOutAll:     "Sign out every device, token and other browser",
	OpResetIdentity:  "Reset encryption identity",
}

// What words the operation.
func (r Request) What() Text {
	if text, known := operationTexts[r.Operation]; known {
		return text
	}
	return "Make a change to your account"
}

// From names the software that asked. It is one of a few fixed names, since the sender writes the User-Agent
// header, and must not get to write into our mail.
func (r Request) From() string { return Software(r.UserAgent) }

// Each list has the more particular marks first: Edge claims to be Chrome, and Android to be Linux.
var (
	programs = [][2]string{
		{"Element", "Element"}, {"FluffyChat", "FluffyChat"}, {"Fractal", "Fractal"}, {"Edg/", "Edge"}, {"OPR/", "Opera"},
		{"Firefox/", "Firefox"}, {"Chrome/", "Chrome"}, {"Safari/", "Safari"}, {"curl/", "curl"},
	}
	systems = [][2]string{
		{"Android", "Android"}, {"iPhone", "iOS"}, {"iPad", "iOS"}, {"iOS", "iOS"}, {"Windows", "Windows"},
		{"Mac OS", "macOS"}, {"CrOS", "ChromeOS"}, {"Linux", "Linux"},
	}
)

// Software names the program and the system of a User-Agent header, as far as it knows them.
func Software(userAgent string) string {
	var names []string
	for _, marks := range [][][2]string{programs, systems} {
		for _, mark := range marks {
			if strings.Contains(userAgent, mark[0]) {
				names = append(names, mark[1])
				break
			}
		}
	}
	return strings.Join(names, ", ")
}
