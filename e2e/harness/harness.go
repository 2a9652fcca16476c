//go:build e2e

// Package harness runs the real parts of the end-to-end tests (the keymaker binary,
// Synapse, Chromium and third-party clients) and talks to them from the outside only.
package harness

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"
)

// patience bounds every wait. It is long because a busy machine starts Synapse slowly.
const patience = 90 * time.Second

var (
	runDir   string
	runEnded []func()
)

// Main builds the binary, runs the tests and stops what they shared. Call it from TestMain.
func Main(m *testing.M) int {
	var err error
	if runDir, err = os.MkdirTemp("", "keymaker-e2e-"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	defer os.RemoveAll(runDir)

	build := exec.Command("go", "build", "-o", Binary(), "./cmd/keymaker")
	build.Dir = Path()
	if out, err := build.CombinedOutput(); err != nil {
		fmt.Fprintf(os.Stderr, "building keymaker: %v\n%s", err, out)
		return 1
	}
	defer func() {
		for _, stop := range slices.Backward(runEnded) {
			stop()
		}
	}()
	return m.Run()
}

// Binary is the path of the keymaker under test.
func Binary() string { return filepath.Join(runDir, "keymaker") }

// Path resolves a path against the root of the repository.
func Path(parts ...string) string {
	_, self, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(self), "..", "..", filepath.Join(parts...))
}

// Tool returns the folder of a pinned tool ("python" or "node"), installing it if need be.
func Tool(t testing.TB, name string) string {
	t.Helper()
	return Output(t, exec.Command(Path("scripts", "tool"), name))
}

// Python is the interpreter of the virtualenv that holds Synapse and the Python clients.
func Python(t testing.TB) string {
	t.Helper()
	return filepath.Join(Tool(t, "python"), "bin", "python")
}

// Output runs a command that must succeed, and returns what it printed.
func Output(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", cmd, err, out, &stderr)
	}
	return strings.TrimSpace(string(out))
}

// Eventually polls until done reports true.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// ReadFile returns the text of a file.
func ReadFile(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	Must(t, err)
	return string(text)
}

// WriteFile writes a private file and returns its path.
func WriteFile(t testing.TB, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	Must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}
