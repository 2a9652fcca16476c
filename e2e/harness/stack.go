//go:build e2e

package harness

import (
	"os"
	"sync"
	"testing"
	"time"
)

// ServerName is the Matrix server name of the test homeservers.
const ServerName = "example.test"

// RefreshGrace is the shared stack's refresh_grace: long enough for a burst of requests on
// a busy machine, and short enough to wait out.
const RefreshGrace = 5 * time.Second

// Stack is a Synapse that delegates authentication to a Keymaker.
type Stack struct {
	Keymaker *Keymaker
	Synapse  *Synapse
}

// NewStack starts a stack for one test. Synapse takes seconds to start, so prefer Shared
// unless the test stops a server or needs other settings.
func NewStack(t testing.TB, options Options) *Stack {
	t.Helper()
	port := FreePort(t)
	options.Homeserver = "http://127.0.0.1:" + port
	keymaker := NewKeymaker(t, options)
	return &Stack{Keymaker: keymaker, Synapse: NewSynapse(t, port, keymaker.synapseBlock+options.SynapseYAML)}
}

var shared struct {
	once  sync.Once
	stack *Stack
}

// Shared returns the stack that lives for the whole run. Tests keep apart by adding
// their own users, and must not stop its servers.
func Shared(t testing.TB) *Stack {
	t.Helper()
	shared.once.Do(func() {
		shared.stack = NewStack(wholeRun{t}, Options{
			Env:     []string{"KEYMAKER_TOKENS_REFRESH_GRACE=" + RefreshGrace.String()},
			Gateway: true, SynapseYAML: bridgeYAML(wholeRun{t}),
		})
	})
	if shared.stack == nil {
		t.Fatal("the shared stack did not start: see the first failure")
	}
	shared.stack.Keymaker.showLogOnFailure(t)
	shared.stack.Synapse.showLogOnFailure(t)
	return shared.stack
}

// wholeRun lets what one test starts outlive that test.
type wholeRun struct{ testing.TB }

func (wholeRun) Cleanup(stop func()) { runEnded = append(runEnded, stop) }

// Failed is false so that clean-up never logs to a test that has ended.
func (wholeRun) Failed() bool { return false }

func (t wholeRun) TempDir() string {
	dir, err := os.MkdirTemp(runDir, "shared-")
	Must(t, err)
	return dir
}
