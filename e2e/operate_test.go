//go:build e2e

package e2e

import (
	"bytes"
	"encoding/json"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"keymaker/e2e/harness"
)

const (
	loadedDevices = 4
	maxRefreshes  = 5000
)

// refreshDuring keeps each session refreshing while work runs, and leaves its newest tokens in place.
func refreshDuring(t *testing.T, k *harness.Keymaker, sessions []harness.Session, work func()) {
	var workers sync.WaitGroup
	done := make(chan struct{})
	defer workers.Wait()
	defer close(done)
	for i := range sessions {
		workers.Go(func() {
			for range maxRefreshes {
				body, _ := json.Marshal(harness.Object{"refresh_token": sessions[i].Refresh})
				response, err := http.Post(k.URL+"/_matrix/client/v3/refresh", "application/json", bytes.NewReader(body))
				if err != nil {
					t.Error(err)
					return
				}
				err = json.NewDecoder(response.Body).Decode(&sessions[i])
				if _ = response.Body.Close(); err != nil || response.StatusCode != http.StatusOK {
					t.Errorf("a refresh failed meanwhile: %s, %v", response.Status, err)
					return
				}
				select {
				case <-done:
					return
				default:
				}
			}
		})
	}
	work()
}

func TestEveryTokenSurvivesBackupsAndACopyTakenUnderLoad(t *testing.T) {
	t.Parallel()
	sqlite := func() string { return filepath.Join(t.TempDir(), "keymaker.db") }
	use := func(database string) []string {
		return []string{"KEYMAKER_RATE_LIMIT_ENABLED=false", "KEYMAKER_DATABASE_URL=" + database}
	}
	k := harness.NewKeymaker(t, harness.Options{Env: use(sqlite())})
	user, api := k.AddUser(t), &harness.Synapse{URL: k.URL}
	personal, sessions := k.Run(t, "", "token", "issue", user.Name), make([]harness.Session, loadedDevices)
	for i := range sessions {
		sessions[i] = api.Post(t, "/login", "", harness.With(user.PasswordAuth(), "refresh_token", true)).Session(t)
	}
	for _, move := range []struct {
		name, target string
		copied       bool
	}{
		{"SQLite to SQLite", sqlite(), false},
		{"db copy", harness.EmptyPostgres(t), true},
		{"PostgreSQL to PostgreSQL", harness.EmptyPostgres(t), false},
		{"PostgreSQL to SQLite", sqlite(), false},
	} {
		file := sqlite()
		refreshDuring(t, k, sessions, func() {
			if move.copied {
				k.Run(t, "", "db", "copy", move.target)
			} else {
				k.Run(t, "", "backup", file)
			}
		})
		k.Stop()
		if k.Env = use(move.target); !move.copied {
			k.Run(t, "", "restore", file)
		}
		k.Start(t)
		for i, session := range sessions {
			if !k.Introspect(t, session.Access).Active || !k.Introspect(t, personal).Active {
				t.Fatalf("%s: a token is no longer valid", move.name)
			}
			api.Post(t, "/refresh", "", harness.Object{"refresh_token": session.Refresh}).Want(t, http.StatusOK).Decode(t, &sessions[i])
		}
		api.LogIn(t, user)
	}
}

func TestTLSMetricsAndJSONLogs(t *testing.T) {
	t.Parallel()
	k, metrics := harness.NewKeymaker(t, harness.Options{}), "127.0.0.1:"+harness.FreePort(t)
	user := k.AddUser(t)
	certificate, key := harness.WriteCertificate(t)
	k.Stop()
	k.Env = []string{
		"KEYMAKER_TLS_CERTIFICATE_FILE=" + certificate, "KEYMAKER_TLS_KEY_FILE=" + key,
		"KEYMAKER_METRICS_LISTEN=" + metrics, "KEYMAKER_LOG_FORMAT=json", "KEYMAKER_LOG_LEVEL=debug",
	}
	k.URL, k.Health = strings.Replace(k.URL, "http:", "https:", 1), "http://"+metrics+"/ready"
	k.Start(t)
	k.Run(t, "", "health")
	(&harness.Synapse{URL: k.URL}).LogIn(t, user)
	id := harness.Get(t, k.URL+"/metrics", "").Want(t, http.StatusNotFound).Header.Get("X-Request-Id")
	harness.Eventually(t, "the access log", func() bool { return strings.Contains(k.Log(), `"request_id":"`+id+`"`) })

	scrape := harness.Get(t, "http://"+metrics+"/metrics", "").Want(t, http.StatusOK).String()
	for _, want := range []string{
		`keymaker_http_requests_total{method="GET",route="unrouted",status="404"} 1`, `/login",status="200"} 1`,
		`keymaker_http_request_duration_seconds_bucket{route="/health",le="+Inf"} 1`, `keymaker_sign_ins_total{kind="legacy"} 1`,
		"keymaker_outbox_backlog 0", "keymaker_database_up 1", "go_goroutines ",
	} {
		if !strings.Contains(scrape, want) {
			t.Errorf("the metrics lack %s:\n%s", want, scrape)
		}
	}
}
