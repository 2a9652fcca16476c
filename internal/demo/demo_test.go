package demo

import (
	"bufio"
	"context"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"regexp"
	"strings"
	"testing"

	"keymaker/internal/formbrowser"
)

// startDemo returns what the demo printed. It checks that the demo cleans up.
func startDemo(t *testing.T) string {
	t.Helper()
	folder := t.TempDir()
	t.Setenv("TMPDIR", folder)
	ctx, stop := context.WithCancel(t.Context())
	reader, writer := io.Pipe()
	done := make(chan error, 1)
	go func() {
		done <- Run(ctx, Options{Out: writer, Log: slog.New(slog.NewTextHandler(t.Output(), nil))})
		_ = writer.Close()
	}()
	t.Cleanup(func() {
		stop()
		err := <-done
		if left, _ := os.ReadDir(folder); err != nil || len(left) > 0 {
			t.Errorf("the demo ended with %v, and left %v", err, left)
		}
	})
	var printed strings.Builder
	for lines := bufio.NewScanner(reader); lines.Scan(); {
		printed.WriteString(lines.Text() + "\n")
		if strings.Contains(lines.Text(), "Ctrl-C") {
			return printed.String()
		}
	}
	t.Fatalf("the demo stopped after:\n%s", &printed)
	return ""
}

func TestTheBrowserLinkEndsOnAResultThatSurvivesAReload(t *testing.T) {
	printed := regexp.MustCompile(`(?s)running at (\S+).*browser:\s+(\S+).*password\s+(\S+)`).FindStringSubmatch(startDemo(t))
	issuer, link, password := printed[1], printed[2], printed[3]
	must := func(page *formbrowser.Page, err error) *formbrowser.Page {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return page
	}
	for decision, want := range map[string]string{"allow": "Signed in as @alice:example.org", "deny": "You denied access"} {
		browser := formbrowser.New(link, issuer)
		page := must(browser.Get(t.Context(), link))
		page = must(browser.Submit(t.Context(), page, url.Values{"username": {username}, "password": {password}}))
		page = must(browser.Submit(t.Context(), page, url.Values{"decision": {decision}}))
		if !strings.Contains(page.Text(), want) {
			t.Errorf("%s ends on %q, want %q", decision, page.Text(), want)
		}
		if again := must(browser.Get(t.Context(), page.URL.String())); again.Text() != page.Text() {
			t.Errorf("a reload shows %q", again.Text())
		}
	}
	stray := must(formbrowser.New(link).Get(t.Context(), callbackPath+"?state=unknown"))
	if _, ok := stray.Link("Start another"); !ok || stray.Status != http.StatusBadRequest {
		t.Errorf("a stray callback gives %d %q", stray.Status, stray.Text())
	}
}

func TestAFailedStepFailsTheWalk(t *testing.T) {
	server := httptest.NewServer(http.NotFoundHandler())
	defer server.Close()
	err := (&walk{out: io.Discard, client: &client{issuer: server.URL + "/"}}).run(t.Context())
	if err == nil || !strings.Contains(err.Error(), "step 1 failed") {
		t.Errorf("got %v", err)
	}
}
