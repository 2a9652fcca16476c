// Command import measures "keymaker import synapse" on a made-up Synapse, at one size and at a tenth of it.
// It fails if a target is missed.
package main

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"keymaker/internal/importer/importertest"
)

const (
	minRate   = 50_000
	maxMemory = 200 // MB
	maxGrowth = 15  // for ten times the rows
)

// Names are in no order, and a user's devices lie far apart, as they do after years of sign-ins.
const fill = `
CREATE TEMP VIEW numbers AS WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n LIMIT 2 * {users})
	SELECT i, printf('@u%08x:example.org', i % {users} * 2654435761 % 4294967296) AS user FROM n;
INSERT INTO users (name, password_hash, creation_ts) SELECT user, '$2b$12$' || substr(hex(randomblob(27)), 2), 1600000000 FROM numbers LIMIT {users};
INSERT INTO profiles SELECT user, 'User ' || i FROM numbers LIMIT {users};
INSERT INTO devices SELECT user, printf('D%09d', i), 'Phone', '192.0.2.1', 'Element/1.6', 1700000000000, FALSE FROM numbers;
INSERT INTO access_tokens (id, user_id, device_id, token) SELECT i + 1, user, printf('D%09d', i), 'syt_' || hex(randomblob(20)) FROM numbers`

type result struct {
	users     int
	wall, cpu time.Duration
	memory    int64
}

// rate counts users and tokens only, although as many devices as tokens are read and written too.
func (r result) rate(over time.Duration) float64 { return float64(3*r.users) / over.Seconds() }

func main() {
	binary := flag.String("keymaker", "./keymaker", "the binary to measure")
	users := flag.Int("users", 1_000_000, "how many users to import; each has two devices and two tokens")
	flag.Parse()
	if err := run(*binary, *users); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(binary string, users int) error {
	var results []result
	for _, size := range []int{users / 10, users} {
		r, err := measure(binary, size)
		if err != nil {
			return err
		}
		fmt.Printf("%d users, %d tokens: %.1f s wall (%.0f rows/s), %.1f s CPU (%.0f rows/s), %d MB\n",
			size, 2*size, r.wall.Seconds(), r.rate(r.wall), r.cpu.Seconds(), r.rate(r.cpu), r.memory)
		results = append(results, r)
	}
	small, large := results[0], results[1]
	growth := large.wall.Seconds() / small.wall.Seconds()
	fmt.Printf("ten times the rows: %.1f times the wall time, %.1f times the CPU time\n", growth, large.cpu.Seconds()/small.cpu.Seconds())
	if large.rate(large.wall) < minRate || large.memory >= maxMemory || growth > maxGrowth {
		return fmt.Errorf("missed a target: %d rows/s, under %d MB, at most %d times the wall time", minRate, maxMemory, maxGrowth)
	}
	return nil
}

func measure(binary string, users int) (result, error) {
	dir, err := os.MkdirTemp("", "keymaker-import-")
	if err != nil {
		return result{}, err
	}
	defer os.RemoveAll(dir)
	config, yaml := filepath.Join(dir, "keymaker.toml"), filepath.Join(dir, "homeserver.yaml")
	err = errors.Join(
		importertest.Create(filepath.Join(dir, "homeserver.db"), strings.ReplaceAll(fill, "{users}", fmt.Sprint(users))),
		os.WriteFile(yaml, []byte("server_name: example.org\ndatabase: {name: sqlite3, args: {database: homeserver.db}}\n"), 0o600),
		exec.Command(binary, "init", "--config", config, "--server-name", "example.org", "--issuer", "http://127.0.0.1:8080/", "--listen", "127.0.0.1:8080").Run(),
	)
	if err != nil {
		return result{}, err
	}
	cmd, began := exec.Command(binary, "import", "synapse", "--config", config, "--synapse-config", yaml), time.Now()
	printed, err := cmd.CombinedOutput()
	wall := time.Since(began)
	if err != nil {
		return result{}, fmt.Errorf("%w: %s", err, printed)
	}
	if !bytes.Contains(printed, fmt.Appendf(nil, " %d passwords", users)) || !bytes.Contains(printed, fmt.Appendf(nil, " %d access tokens", 2*users)) {
		return result{}, fmt.Errorf("rows are missing: %s", printed)
	}
	state := cmd.ProcessState
	return result{users, wall, state.UserTime() + state.SystemTime(), state.SysUsage().(*syscall.Rusage).Maxrss * 1024 / 1e6}, nil
}
