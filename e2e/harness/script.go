//go:build e2e

package harness

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Script is a client in another language, from e2e/clients, that exchanges JSON values
// with the test over its standard input and output.
type Script struct {
	t        testing.TB
	toScript *json.Encoder
	toTest   *json.Decoder
}

// RunScript starts a .py or .mjs client with the pinned packages.
func RunScript(t testing.TB, name string) *Script {
	t.Helper()
	path := Path("e2e", "clients", name)
	interpreter := "node"
	if filepath.Ext(name) == ".py" {
		interpreter = Python(t)
	} else {
		// Node looks for an ES module's imports only in the folders above that module.
		dir := t.TempDir()
		Must(t, os.Symlink(filepath.Join(Tool(t, "node"), "node_modules"), filepath.Join(dir, "node_modules")))
		Must(t, os.CopyFS(dir, os.DirFS(filepath.Dir(path))))
		path = filepath.Join(dir, name)
	}

	ctx, stop := context.WithTimeout(context.Background(), 2*patience)
	cmd := exec.CommandContext(ctx, interpreter, path)
	var stderr bytes.Buffer
	cmd.Env, cmd.Stderr = Environ(), &stderr
	t.Cleanup(func() {
		stop()
		_ = cmd.Wait()
		if t.Failed() {
			t.Logf("%s said:\n%s", name, &stderr)
		}
	})
	stdin, err := cmd.StdinPipe()
	Must(t, err)
	stdout, err := cmd.StdoutPipe()
	Must(t, err)
	Must(t, cmd.Start())
	return &Script{t: t, toScript: json.NewEncoder(stdin), toTest: json.NewDecoder(stdout)}
}

// Ask sends one value and reads the answer.
func (s *Script) Ask(question, answer any) {
	s.t.Helper()
	s.Tell(question)
	s.Hear(answer)
}

// Tell sends one value.
func (s *Script) Tell(question any) {
	s.t.Helper()
	Must(s.t, s.toScript.Encode(question))
}

// Hear reads one value.
func (s *Script) Hear(answer any) {
	s.t.Helper()
	if err := s.toTest.Decode(answer); err != nil {
		s.t.Fatalf("the script did not answer: %v", err)
	}
}
