package gateway

import (
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"keymaker/internal/macaroon"
)

// allowance is some routes that a token with limits may use. docs/tokens.md says why others are missing.
type allowance struct {
	// reads admits a read-only token. local admits a room's token: to its own room, if the path names one.
	reads, local bool
	methods      []string
	path         *regexp.Regexp
}

const (
	clientPath = `/_matrix/client/(?:r0|v1|v3)`
	mediaPath  = `/_matrix/media/(?:r0|v3)`
	// Like Synapse, these match the path before it is decoded.
	segment  = `/[^/]+`
	roomPath = `/rooms/(?P<room>[^/]+)`

	statePath    = `state` + segment + `(?:/[^/]*)?`
	roomDataPath = clientPath + `/user` + segment + roomPath + `/(?:account_data` + segment + `|tags(?:` + segment + `)?)`
)

var allowances = slices.Concat(
	allow(allowance{reads: true, local: true},
		`GET /_matrix/client/versions`,
		`GET `+clientPath+`/(?:account/whoami|capabilities|media/config)`,
		`GET `+mediaPath+`/config`,
		`GET `+clientPath+roomPath+`/(?:messages|members|joined_members|aliases|threads|timestamp_to_event|state|`+statePath+`)`,
		`GET `+clientPath+roomPath+`/(?:event|context)`+segment,
		`GET `+clientPath+roomPath+`/relations(?:`+segment+`){1,3}`,
		`GET `+roomDataPath,
	),
	allow(allowance{local: true},
		`PUT `+clientPath+roomPath+`/(?:(?:send|redact)`+segment+segment+`|typing`+segment+`|`+statePath+`)`,
		`POST `+clientPath+roomPath+`/(?:(?:send|redact)`+segment+`|receipt`+segment+segment+`|read_markers|join|leave|invite|kick|ban|unban)`,
		`POST `+clientPath+`/join/(?P<room>[^/]+)`,
		`PUT,DELETE `+roomDataPath,
		`POST `+mediaPath+`/upload`,
	),
	allow(allowance{reads: true},
		`GET `+clientPath+`/(?:sync|joined_rooms|notifications|publicRooms|pushrules/.*)`,
		`GET `+clientPath+roomPath+`/hierarchy`,
		`GET `+clientPath+`/(?:room_summary|directory/room|directory/list/room)`+segment,
		`GET `+clientPath+`/(?:profile(?:`+segment+`){1,2}|presence`+segment+`/status)`,
		`GET `+clientPath+`/user`+segment+`/(?:filter|account_data)`+segment,
		`GET (?:`+clientPath+`/media|`+mediaPath+`)/(?:download|thumbnail)(?:`+segment+`){2,3}`,
		`POST `+clientPath+`/(?:search|publicRooms|user_directory/search|keys/query)`,
		// This stores a filter, but SDKs do not sync without it, and no other client ever sees it.
		`POST `+clientPath+`/user`+segment+`/filter`,
	),
)

func allow(kind allowance, routes ...string) (all []allowance) {
	for _, route := range routes {
		methods, pattern, _ := strings.Cut(route, " ")
		kind.methods, kind.path = strings.Split(methods, ","), regexp.MustCompile("^"+pattern+"$")
		all = append(all, kind)
	}
	return all
}

// permits reports whether a request is on the list for a token's limits.
func permits(limits macaroon.Limits, r *http.Request) bool {
	method, path := r.Method, pathAsSent(r.URL)
	if method == http.MethodHead {
		method = http.MethodGet
	}
	// Synapse gives dots and "#" no meaning, but a proxy between us might.
	if slices.Contains(segments(r.URL.Path), "..") || slices.Contains(strings.Split(r.URL.Path, "/"), ".") || strings.Contains(path, "#") {
		return false
	}
	return slices.ContainsFunc(allowances, func(a allowance) bool { return a.admits(limits, method, path) })
}

func (a allowance) admits(limits macaroon.Limits, method, path string) bool {
	if (limits.ReadOnly && !a.reads) || (limits.RoomID != "" && !a.local) || !slices.Contains(a.methods, method) {
		return false
	}
	match, at := a.path.FindStringSubmatch(path), a.path.SubexpIndex("room")
	if match == nil || limits.RoomID == "" || at < 0 {
		return match != nil
	}
	named, err := url.PathUnescape(match[at])
	return err == nil && named == limits.RoomID
}
