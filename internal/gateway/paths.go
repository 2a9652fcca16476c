package gateway

import (
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

const clientAPI = "/_matrix/client/"

var (
	// Synapse's own pages, federation and the other services on its port never read a user's token.
	tokenless = regexp.MustCompile(`^/(_matrix/(federation|key|static|consent|identity|saml2)|_synapse/client|\.well-known|health)(/|$)`)

	// What Synapse serves without a token, always or by a setting.
	publicReads = regexp.MustCompile(`^/$|^/_synapse/admin/v1/server_version$|^/_matrix/media/[^/]+/(download|thumbnail)/|` +
		`^/_matrix/client/(versions$|(api/)?[^/]+/(publicRooms$|password_policy$|account_validity/renew$|pushers/remove$|` +
		`profile/|directory/(list/)?room/|room_summary/|im\.nheko\.summary/|([^/]+/)?auth_(metadata|issuer)$))`)
	publicCalls = regexp.MustCompile(`^/_synapse/admin/v1/register$|` +
		`^/_matrix/client/(v1|unstable/[^/]+)/(rendezvous(/|$)|delayed_events/)`)

	authMetadata = regexp.MustCompile(`^/_matrix/client/(v1|unstable/[^/]+)/auth_(metadata|issuer)$`)
	capabilities = regexp.MustCompile(`^/_matrix/client/[^/]+/capabilities$`)

	escape = regexp.MustCompile(`%[0-9A-Fa-f]{2}`)
)

func takesTokens(r *http.Request) bool {
	if r.Method == http.MethodOptions {
		return false
	}
	// A proxy behind us might resolve the dots, and so reach another API.
	return !tokenless.MatchString(r.URL.Path) || slices.Contains(segments(r.URL.Path), "..")
}

func mayBePublic(r *http.Request) bool {
	reads := r.Method == http.MethodGet || r.Method == http.MethodHead
	return (reads && publicReads.MatchString(r.URL.Path)) || publicCalls.MatchString(r.URL.Path)
}

// isPrivate reports whether Synapse, or any proxy before it, could take a target for a path under /_synapse/mas.
func isPrivate(target *url.URL) bool {
	// Synapse drops a target's first character, slash or not.
	if !strings.HasPrefix(target.Path, "/") {
		return true
	}
	names := segments(target.Path)
	if slices.Contains(names, "..") {
		return slices.Contains(names, "_synapse") && slices.Contains(names, "mas")
	}
	return len(names) >= 2 && names[0] == "_synapse" && names[1] == "mas"
}

// segments reads a decoded path as loosely as any server does: it undoes two more layers of escaping,
// and ignores case, the kind of slash, empty segments and path parameters.
func segments(path string) []string {
	for i := 0; i < 2 && strings.Contains(path, "%"); i++ {
		path = escape.ReplaceAllStringFunc(path, func(escaped string) string {
			character, _ := url.PathUnescape(escaped)
			return character
		})
	}
	var names []string
	for name := range strings.FieldsFuncSeq(strings.ToLower(path), func(c rune) bool { return c == '/' || c == '\\' }) {
		if name, _, _ = strings.Cut(name, ";"); name != "" && name != "." {
			names = append(names, name)
		}
	}
	return names
}
