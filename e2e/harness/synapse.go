//go:build e2e

package harness

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"net/url"
	"testing"
)

// Synapse is a running, unmodified homeserver.
type Synapse struct {
	*Server
	URL string // without a trailing slash
}

const homeserverYAML = `
server_name: %[1]s
public_baseurl: http://127.0.0.1:%[2]s/
listeners:
  - {port: %[2]s, bind_addresses: [127.0.0.1], type: http, x_forwarded: true, resources: [{names: [client, federation]}]}
database: {name: sqlite3, args: {database: %[3]s/homeserver.db}}
media_store_path: %[3]s/media
signing_key_path: %[3]s/signing.key
macaroon_secret_key: %[4]s
trusted_key_servers: []
federation_domain_whitelist: []
report_stats: false
background_updates: {sleep_enabled: false}
rc_message: {per_second: 1000, burst_count: 1000}
`

// NewSynapse starts a Synapse on a port, with further keys of homeserver.yaml.
func NewSynapse(t testing.TB, port, extraYAML string) *Synapse {
	t.Helper()
	dir := t.TempDir()
	config := WriteFile(t, dir, "homeserver.yaml", fmt.Sprintf(homeserverYAML, ServerName, port, dir, rand.Text())+extraYAML)
	return RunSynapse(t, "http://127.0.0.1:"+port, "-m", "synapse.app.homeserver", "--config-path", config)
}

// RunSynapse launches Python with arguments that make a Synapse listen at baseURL.
func RunSynapse(t testing.TB, baseURL string, args ...string) *Synapse {
	t.Helper()
	server := &Server{Name: "synapse", Args: append([]string{Python(t)}, args...), Health: baseURL + "/health"}
	server.Launch(t)
	return &Synapse{Server: server, URL: baseURL}
}

// Client calls a path under /_matrix/client/v3.
func (s *Synapse) Client(t testing.TB, method, path, token string, body any) Reply {
	t.Helper()
	return SendJSON(t, method, s.URL+"/_matrix/client/v3"+path, token, body)
}

// WantSession checks that Synapse takes the token as this user's device.
func (s *Synapse) WantSession(t testing.TB, token string, user User, device string) {
	t.Helper()
	reply := s.Client(t, http.MethodGet, "/account/whoami", token, nil).Want(t, http.StatusOK)
	if reply.Field("user_id") != user.ID || reply.Field("device_id") != device {
		t.Fatalf("whoami: %s, want %s on device %s", reply, user.ID, device)
	}
}

// Refuses reports whether Synapse answers the token with M_UNKNOWN_TOKEN.
func (s *Synapse) Refuses(t testing.TB, token string) bool {
	t.Helper()
	reply := s.Client(t, http.MethodGet, "/account/whoami", token, nil)
	return reply.Status == http.StatusUnauthorized && reply.Field("errcode") == "M_UNKNOWN_TOKEN"
}

// Devices lists the device IDs of the token's user.
func (s *Synapse) Devices(t testing.TB, token string) (ids []string) {
	t.Helper()
	var list struct {
		Devices []struct {
			ID string `json:"device_id"`
		}
	}
	s.Client(t, http.MethodGet, "/devices", token, nil).Want(t, http.StatusOK).Decode(t, &list)
	for _, device := range list.Devices {
		ids = append(ids, device.ID)
	}
	return ids
}

// Message reads an event's body back from its room.
func (s *Synapse) Message(t testing.TB, token, room, event string) string {
	t.Helper()
	var stored struct{ Content struct{ Body string } }
	path := "/rooms/" + url.PathEscape(room) + "/event/" + url.PathEscape(event)
	s.Client(t, http.MethodGet, path, token, nil).Want(t, http.StatusOK).Decode(t, &stored)
	return stored.Content.Body
}
