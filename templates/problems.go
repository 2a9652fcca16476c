package templates

// Problem is something that stops a user, and what they can do about it.
type Problem struct{ Title, Advice Text }

// The problems that have a page of their own.
var (
	NotFound        = Problem{"Page not found", "There is nothing at this address."}
	BadRequest      = Problem{"That request could not be read", "Go back, and try again."}
	TooLarge        = Problem{"That was too much to send", "Go back, shorten what you entered, and try again."}
	CrossSite       = Problem{"That form came from another site", "Nothing was changed. To go on, start from this site."}
	TooManyRequests = Problem{"Too many requests", "Wait a minute, and then try again."}
	Unavailable     = Problem{"Something went wrong on our side", "Your account is safe. Try again in a moment."}
	BadAppRequest   = Problem{"This app cannot sign you in", "Go back to the app, and start again. If this keeps happening, tell its makers."}
	BadSignOut      = Problem{"This app cannot sign you out", "You can still sign out from the home page."}
	RequestExpired  = Problem{"This sign-in has expired", "Go back to your app, and start again."}
	OtherBrowser    = Problem{"This sign-in began in another browser", "Go back to your app, and start again. This site needs cookies to be allowed."}
)

// The problems that are shown on a form.
const (
	WrongCredentials Text = "That username and password do not match. Check them, and try again."
	OtherHomeserver  Text = "That Matrix ID belongs to another homeserver. Choose that one in your app."
	AccountLocked    Text = "This account is locked. Ask the administrator of this server to unlock it."
	AccountClosed    Text = "This account has been deactivated."
	TooManyAttempts  Text = "Too many attempts. Wait a few minutes, and then try again."
	FlowExpired      Text = "That took too long, so we have started again."
	Busy             Text = "The server is busy. Try again in a moment."
)
