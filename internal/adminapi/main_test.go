package adminapi_test

import (
	"encoding/json"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/google/jsonschema-go/jsonschema"

	"keymaker/internal/adminapi"
	"keymaker/internal/apptest"
	"keymaker/internal/config"
	"keymaker/internal/login"
	"keymaker/scopes"
	"keymaker/storage"
)

type object = apptest.Object

const (
	get, post, put, remove = http.MethodGet, http.MethodPost, http.MethodPut, http.MethodDelete

	robotSecret = "a-secret-of-the-robot"
	adminScopes = scopes.API + " " + scopes.ServerAdmin + " " + scopes.SynapseAdmin
)

// fixture is a server and its administrator. Every answer that it gets is checked against the OpenAPI document.
type fixture struct {
	*apptest.World
	t      *testing.T
	client *apptest.Client
	root   *storage.User
	token  string
	paths  map[string]map[string]operation
	// succeeded holds the operations that have answered with success.
	succeeded *sync.Map
}

type operation struct {
	Parameters []struct{ Name string }
	Responses  map[string]struct {
		Content map[string]struct{ Schema *jsonschema.Schema }
	}
}

func start(t *testing.T, changes ...func(*config.Config)) *fixture {
	t.Parallel()
	robot := func(cfg *config.Config) {
		cfg.Clients = []config.Client{{ID: "robot", Name: "Robot", Secret: robotSecret, GrantTypes: []string{"client_credentials"}, Scopes: []string{scopes.ServerAdmin}}}
	}
	f := &fixture{t: t, succeeded: &sync.Map{}}
	f.World = apptest.StartWorld(t, append(changes, robot, apptest.SignInFlows([]string{login.Password}, []string{login.SSO}))...)
	f.client, f.root = f.NewClient(), f.AddUser("root", apptest.Admin)
	f.token = f.client.Issue(f.root, adminScopes).Access
	var document struct {
		Paths map[string]map[string]operation
	}
	f.Get("/api/spec.json").Expect(http.StatusOK).Decode(&document)
	f.paths = document.Paths
	return f
}

var placeholder = regexp.MustCompile(`\{\w+\}`)

func (f *fixture) call(method, path string, body any, status int) *apptest.Response {
	f.t.Helper()
	path = adminapi.Prefix + strings.TrimPrefix(path, adminapi.Prefix)
	answer := f.Bearer(f.token).SendJSON(method, path, body).Expect(status)
	bare, _, _ := strings.Cut(path, "?")
	for pattern, methods := range f.paths {
		described, known := methods[strings.ToLower(method)]
		if !known || !regexp.MustCompile("^"+placeholder.ReplaceAllString(pattern, "[^/]+")+"$").MatchString(bare) {
			continue
		}
		key := "default"
		if status < http.StatusBadRequest {
			key = strconv.Itoa(status)
			f.succeeded.Store(method+" "+pattern, true)
		}
		response, listed := described.Responses[key]
		if !listed {
			f.t.Fatalf("%s %s: the document lacks the status %d", method, pattern, status)
		}
		if schema := response.Content["application/json"].Schema; schema != nil {
			resolved, err := schema.Resolve(nil)
			f.Must(err)
			f.Must(resolved.Validate(answer.JSON))
		} else if answer.Body != "" {
			f.t.Fatalf("%s %s has a body that the document does not describe", method, pattern)
		}
		return answer
	}
	f.t.Fatalf("the document lacks %s %s", method, bare)
	return nil
}

type item struct {
	Type, ID   string
	Attributes map[string]any
}

func (f *fixture) one(method, path string, body any, status int) item {
	f.t.Helper()
	var document struct{ Data item }
	f.call(method, path, body, status).Decode(&document)
	return document.Data
}

type listing struct {
	Meta  *struct{ Count int }
	Data  []item
	Links struct{ Next, Prev, First, Last string }
}

func (f *fixture) list(path string) (page listing) {
	f.t.Helper()
	f.call(get, path, nil, http.StatusOK).Decode(&page)
	return page
}

// lists expects a list to hold exactly the items whose attribute has these values.
func (f *fixture) lists(path, attribute string, want ...any) []item {
	f.t.Helper()
	page, got := f.list(path), []any{}
	for _, one := range page.Data {
		got = append(got, one.Attributes[attribute])
	}
	gotText, _ := json.Marshal(got)
	wantText, _ := json.Marshal(append([]any{}, want...))
	if string(gotText) != string(wantText) || page.Meta.Count != len(want) {
		f.t.Fatalf("%s: %s, counted as %d; want %s", path, gotText, page.Meta.Count, wantText)
	}
	return page.Data
}

func (f *fixture) holds(what string, condition bool) {
	f.t.Helper()
	if !condition {
		f.t.Fatal("it does not hold that " + what)
	}
}

func (f *fixture) auditLog() []storage.Event {
	f.t.Helper()
	acts, err := f.Store.AuditLog(f.t.Context(), "", 1000)
	f.Must(err)
	return acts
}
