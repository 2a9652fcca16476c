//go:build e2e

package harness

import (
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// Server is a child process that can be stopped and started again on the same address.
type Server struct {
	Name   string
	Args   []string // the program and its arguments
	Env    []string // added to Environ
	Health string   // a URL that answers 200 once it is ready, or tcp://host:port

	log    string
	cmd    *exec.Cmd
	exited chan struct{}
}

// Launch starts the server, stops it when the test ends, and shows its log if the test failed.
func (s *Server) Launch(t testing.TB) {
	t.Helper()
	s.log = filepath.Join(t.TempDir(), s.Name+".log")
	s.showLogOnFailure(t)
	t.Cleanup(s.Stop)
	s.Start(t)
}

// Start runs a stopped server again, and waits until it is ready.
func (s *Server) Start(t testing.TB) {
	t.Helper()
	log, err := os.OpenFile(s.log, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	Must(t, err)
	defer log.Close()

	cmd, exited := exec.Command(s.Args[0], s.Args[1:]...), make(chan struct{})
	cmd.Dir, cmd.Env = filepath.Dir(s.log), Environ(s.Env...)
	cmd.Stdout, cmd.Stderr = log, log
	// A test binary that times out runs no clean-up.
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	Must(t, cmd.Start())
	s.cmd, s.exited = cmd, exited
	go func() {
		_ = cmd.Wait()
		close(exited)
	}()

	Eventually(t, s.Name+" to start", func() bool {
		select {
		case <-exited:
			t.Fatalf("%s ended at start-up (%s):\n%s", s.Name, cmd.ProcessState, s.Log())
		default:
		}
		return s.Ready()
	})
}

// Ready reports whether the server answers at Health.
func (s *Server) Ready() bool {
	if address, found := strings.CutPrefix(s.Health, "tcp://"); found {
		connection, err := net.Dial("tcp", address)
		return err == nil && connection.Close() == nil
	}
	response, err := HTTP.Get(s.Health)
	if err != nil {
		return false
	}
	defer response.Body.Close()
	return response.StatusCode == http.StatusOK
}

// Stop asks the server to shut down, and kills it if it will not.
func (s *Server) Stop() {
	if s.cmd == nil {
		return
	}
	_ = s.cmd.Process.Signal(syscall.SIGTERM)
	select {
	case <-s.exited:
	case <-time.After(patience):
		s.Kill()
	}
}

// Kill ends the server as a crash would.
func (s *Server) Kill() {
	_ = s.cmd.Process.Kill()
	<-s.exited
}

// Log is everything that the server has printed, across restarts.
func (s *Server) Log() string {
	text, _ := os.ReadFile(s.log)
	return string(text)
}

func (s *Server) showLogOnFailure(t testing.TB) {
	start := len(s.Log())
	t.Cleanup(func() {
		if t.Failed() {
			lines := strings.Split(s.Log()[start:], "\n")
			t.Logf("the end of %s's log:\n%s", s.Name, strings.Join(lines[max(0, len(lines)-40):], "\n"))
		}
	})
}

// Environ is our environment plus extra, without the KEYMAKER_ variables, which the binary
// would read as settings, and without proxies, since all traffic stays on loopback.
func Environ(extra ...string) []string {
	env := slices.DeleteFunc(os.Environ(), func(entry string) bool {
		name, _, _ := strings.Cut(strings.ToUpper(entry), "=")
		return strings.HasPrefix(name, "KEYMAKER_") || strings.HasSuffix(name, "_PROXY")
	})
	return append(env, extra...)
}

var portsTaken sync.Map

// FreePort finds an unused loopback port. It lies below the kernel's ephemeral range, so
// that no outgoing connection takes it while its server is down.
func FreePort(t testing.TB) string {
	t.Helper()
	for range 100 {
		port := strconv.Itoa(20000 + rand.IntN(10000))
		if _, taken := portsTaken.LoadOrStore(port, true); taken {
			continue
		}
		if listener, err := net.Listen("tcp", "127.0.0.1:"+port); err == nil {
			Must(t, listener.Close())
			return port
		}
	}
	t.Fatal("found no free port")
	return ""
}
