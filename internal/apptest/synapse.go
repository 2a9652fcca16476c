package apptest

import (
	"cmp"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"unicode/utf8"
)

// ReservedPrefix starts the names that the stand-in keeps for an application service.
const ReservedPrefix = "bridge_"

// Synapse stands in for Synapse's /_synapse/mas API, so that a test can see what it was told, and make it fail.
// The tests in e2e/ use the real one.
type Synapse struct {
	URL string

	mutex     sync.Mutex
	users     map[string]*SynapseUser
	calls     []string
	intercept Interceptor
}

// SynapseUser is what the homeserver holds of a user.
type SynapseUser struct {
	DisplayName                 string
	Emails                      []string
	Locked, Deactivated, Erased bool
	// Devices maps an ID to a name.
	Devices map[string]string
}

// Interceptor sees each call first, and reports whether it has answered it. It may also just wait.
type Interceptor func(endpoint string, w http.ResponseWriter) (answered bool)

func startSynapse(t testing.TB) *Synapse {
	synapse := &Synapse{users: map[string]*SynapseUser{}}
	server := httptest.NewServer(http.HandlerFunc(synapse.serve))
	t.Cleanup(server.Close)
	synapse.URL = server.URL
	return synapse
}

// User returns a copy of a user, or nil.
func (s *Synapse) User(localpart string) *SynapseUser {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.users[localpart] == nil {
		return nil
	}
	user := *s.users[localpart]
	user.Devices = maps.Clone(user.Devices)
	return &user
}

// HasDevice reports whether a user has a device.
func (s *Synapse) HasDevice(localpart, deviceID string) bool {
	_, found := cmp.Or(s.User(localpart), &SynapseUser{}).Devices[deviceID]
	return found
}

// SetUser makes or replaces a user behind Keymaker's back.
func (s *Synapse) SetUser(localpart string, user SynapseUser) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if user.Devices == nil {
		user.Devices = map[string]string{}
	}
	s.users[localpart] = &user
}

// Calls lists the calls carried out, each as its endpoint, its localpart and its device if it has one.
func (s *Synapse) Calls() []string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return slices.Clone(s.calls)
}

// Intercept replaces the interceptor. Nil removes it.
func (s *Synapse) Intercept(intercept Interceptor) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.intercept = intercept
}

// Fail makes these endpoints, or with none given all, answer 502 until Recover.
func (s *Synapse) Fail(endpoints ...string) {
	s.Intercept(func(endpoint string, w http.ResponseWriter) bool {
		fails := len(endpoints) == 0 || slices.Contains(endpoints, endpoint)
		if fails {
			http.Error(w, "Bad Gateway", http.StatusBadGateway)
		}
		return fails
	})
}

// Recover ends a failure.
func (s *Synapse) Recover() { s.Intercept(nil) }

type synapseCall struct {
	Localpart   string    `json:"localpart"`
	DeviceID    string    `json:"device_id"`
	DeviceName  *string   `json:"display_name"`
	DisplayName *string   `json:"set_displayname"`
	NewName     string    `json:"displayname"`
	Emails      *[]string `json:"set_emails"`
	Locked      *bool     `json:"locked"`
	Erase       bool      `json:"erase"`
}

func (s *Synapse) serve(w http.ResponseWriter, r *http.Request) {
	endpoint := strings.TrimPrefix(r.URL.Path, "/_synapse/mas/")
	call := synapseCall{Localpart: r.URL.Query().Get("localpart")}
	readable := r.Method == http.MethodGet || json.NewDecoder(r.Body).Decode(&call) == nil
	s.mutex.Lock()
	intercept := s.intercept
	s.mutex.Unlock()
	if intercept != nil && intercept(endpoint, w) {
		return
	}
	status, answer := refusal(http.StatusBadRequest, "M_BAD_JSON")
	if r.Header.Get("Authorization") != "Bearer "+HomeserverSecret {
		status, answer = refusal(http.StatusForbidden, "M_FORBIDDEN")
	} else if readable {
		status, answer = s.carryOut(endpoint, call)
	}
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(answer)
}

func refusal(status int, errcode string) (int, map[string]any) {
	return status, map[string]any{"errcode": errcode, "error": "refused"}
}

func (s *Synapse) carryOut(endpoint string, call synapseCall) (int, map[string]any) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.calls = append(s.calls, strings.TrimSpace(endpoint+" "+call.Localpart+" "+call.DeviceID))
	user := s.users[call.Localpart]
	switch {
	case endpoint == "is_localpart_available" && user != nil:
		return refusal(http.StatusBadRequest, "M_USER_IN_USE")
	case endpoint == "is_localpart_available" && strings.HasPrefix(call.Localpart, ReservedPrefix):
		return refusal(http.StatusBadRequest, "M_EXCLUSIVE")
	case endpoint == "is_localpart_available":
		return http.StatusOK, map[string]any{}
	case endpoint == "provision_user" && user == nil:
		user = &SynapseUser{Devices: map[string]string{}}
		s.users[call.Localpart] = user
	case user == nil:
		return refusal(http.StatusNotFound, "M_NOT_FOUND")
	}
	return user.apply(endpoint, call)
}

func (u *SynapseUser) apply(endpoint string, call synapseCall) (int, map[string]any) {
	switch endpoint {
	case "query_user":
		return http.StatusOK, map[string]any{"display_name": u.DisplayName, "is_deactivated": u.Deactivated}
	case "provision_user":
		u.DisplayName, u.Emails, u.Locked = *cmp.Or(call.DisplayName, &u.DisplayName), *cmp.Or(call.Emails, &u.Emails), *cmp.Or(call.Locked, &u.Locked)
	case "set_displayname", "unset_displayname":
		u.DisplayName = call.NewName
	case "delete_user":
		u.Deactivated, u.Erased, u.Devices = true, call.Erase, map[string]string{}
	case "reactivate_user":
		u.Deactivated, u.Erased = false, false
	case "upsert_device", "update_device_display_name":
		name := *cmp.Or(call.DeviceName, new(u.Devices[call.DeviceID]))
		if utf8.RuneCountInString(name) > 100 {
			return refusal(http.StatusBadRequest, "M_TOO_LARGE")
		}
		u.Devices[call.DeviceID] = name
	case "delete_device":
		delete(u.Devices, call.DeviceID)
		return http.StatusNoContent, nil
	case "allow_cross_signing_reset":
	default:
		return refusal(http.StatusNotFound, "M_UNRECOGNIZED")
	}
	return http.StatusOK, map[string]any{}
}
