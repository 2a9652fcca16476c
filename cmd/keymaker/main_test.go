package main

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"keymaker/internal/formbrowser"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"keymaker": main})
}

// everyNameTaken stands in for a Synapse on which every name has an account.
func everyNameTaken(w http.ResponseWriter, r *http.Request) {
	if strings.HasSuffix(r.URL.Path, "/is_localpart_available") {
		http.Error(w, `{"errcode": "M_USER_IN_USE"}`, http.StatusBadRequest)
		return
	}
	_, _ = fmt.Fprint(w, "{}")
}

// TestScripts runs testdata/*.txtar. Each script gets a free loopback address in
// $ADDR, and the URL of everyNameTaken in $FULL_HOMESERVER.
func TestScripts(t *testing.T) {
	homeserver := httptest.NewServer(http.HandlerFunc(everyNameTaken))
	t.Cleanup(homeserver.Close)
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata",
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			listener, err := net.Listen("tcp", "127.0.0.1:0")
			if err != nil {
				return err
			}
			env.Setenv("ADDR", listener.Addr().String())
			env.Setenv("FULL_HOMESERVER", homeserver.URL)
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			return listener.Close()
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"await-health": awaitHealth, "sign-in": signIn},
	})
}

// awaitHealth waits until "keymaker health" succeeds.
func awaitHealth(ts *testscript.TestScript, _ bool, _ []string) {
	for deadline := time.Now().Add(30 * time.Second); ts.Exec("keymaker", "health") != nil; time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			ts.Fatalf("the server never became healthy")
		}
	}
}

// signIn takes a name and a password, submits the sign-in form, and prints the page that follows.
func signIn(ts *testscript.TestScript, wantRefusal bool, args []string) {
	browser := formbrowser.New("http://" + ts.Getenv("ADDR"))
	page, err := browser.Get(context.Background(), "/login")
	ts.Check(err)
	page, err = browser.Submit(context.Background(), page, url.Values{"username": {args[0]}, "password": {args[1]}})
	ts.Check(err)
	_, _ = fmt.Fprintln(ts.Stdout(), page.Text())
	if refused := page.Status >= 400; refused != wantRefusal {
		ts.Fatalf("the sign-in ended on %s with status %d", page.URL.Path, page.Status)
	}
}
