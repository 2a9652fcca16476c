//go:build e2e

package harness

import (
	"bufio"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sys/unix"
)

// Cluster is a PostgreSQL of one test's own, which it may therefore crash.
type Cluster struct{ URL, folder string }

// NewCluster starts a cluster that acknowledges a commit only once it is written.
func NewCluster(t testing.TB) *Cluster {
	t.Helper()
	// The script stops the cluster when its command ends, and that ends when its input does.
	script := exec.Command(Path("scripts", "with-postgres"), "sh", "-c", `echo "$KEYMAKER_TEST_POSTGRES"; cat`)
	input, err := script.StdinPipe()
	Must(t, err)
	output, err := script.StdoutPipe()
	Must(t, err)
	Must(t, script.Start())
	t.Cleanup(func() {
		_ = input.Close()
		_ = script.Wait()
	})
	line, err := bufio.NewReader(output).ReadString('\n')
	Must(t, err)

	ctx, c := context.Background(), &Cluster{URL: strings.TrimSpace(line)}
	admin, err := pgx.Connect(ctx, c.URL)
	Must(t, err)
	defer admin.Close(ctx)
	_, err = admin.Exec(ctx, "ALTER DATABASE postgres SET synchronous_commit = on")
	Must(t, err)
	Must(t, admin.QueryRow(ctx, "SHOW data_directory").Scan(&c.folder))
	return c
}

// Crash stops the cluster without a checkpoint, runs meanwhile, and starts it again.
func (c *Cluster) Crash(t testing.TB, meanwhile func()) {
	t.Helper()
	c.control(t, "stop", "--mode=immediate")
	meanwhile()
	// Unlike start, restart keeps the port.
	c.control(t, "restart", "--log", filepath.Join(filepath.Dir(c.folder), "log"))
}

func (c *Cluster) control(t testing.TB, args ...string) {
	t.Helper()
	control := exec.Command(filepath.Join(Output(t, exec.Command(Path("scripts", "postgres-bindir"))), "pg_ctl"), append(args, "--wait", "--pgdata", c.folder)...)
	control.Dir = filepath.Dir(c.folder)
	if os.Geteuid() == 0 {
		var owner unix.Stat_t
		Must(t, unix.Stat(c.folder, &owner))
		control.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: owner.Uid, Gid: owner.Gid}}
	}
	Output(t, control)
}

// WithoutDiskSpace makes every write of the server to a file fail while meanwhile runs. A limit on file size does that
// for any user, and more surely than a full disk, on which SQLite could go on within the pages that it already has.
func (s *Server) WithoutDiskSpace(t testing.TB, meanwhile func()) {
	t.Helper()
	var before unix.Rlimit
	Must(t, unix.Prlimit(s.cmd.Process.Pid, unix.RLIMIT_FSIZE, nil, &before))
	Must(t, unix.Prlimit(s.cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Max: before.Max}, nil))
	meanwhile()
	Must(t, unix.Prlimit(s.cmd.Process.Pid, unix.RLIMIT_FSIZE, &before, nil))
}
