// Command bench measures what a request costs the server, on loopback. docs/performance.md has the method.
//
// By default it builds and starts Keymaker on SQLite, and on PostgreSQL if KEYMAKER_TEST_POSTGRES is set.
// With -other it also drives a server that is already running, through the same public endpoints.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"
)

const connections = 32

type options struct {
	duration            time.Duration
	rounds              int
	grants, large       int
	only, other, chart  string
	binary, serveAsBare string
}

func (o options) wants(part string) bool { return o.only == "" || strings.Contains(o.only, part) }

func main() {
	var o options
	flag.DurationVar(&o.duration, "duration", 2*time.Second, "how long each round of load lasts")
	flag.IntVar(&o.rounds, "rounds", 3, "how many rounds to take the median of")
	flag.IntVar(&o.grants, "grants", 100_000, "how many grants the database holds")
	flag.IntVar(&o.large, "large", 1_000_000, "how many it holds in the second run; 0 for no second run")
	flag.StringVar(&o.only, "only", "", "the parts to run, of sqlite, postgres, other, extras")
	flag.StringVar(&o.other, "other", "", "a JSON `file` that describes another server")
	flag.StringVar(&o.chart, "chart", "", "an SVG `file` to draw the result into")
	flag.StringVar(&o.binary, "binary", "./keymaker", "the Keymaker to measure")
	flag.StringVar(&o.serveAsBare, "bare", "", "serve the bare handler at this `address`, as the driver has itself do")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	ctx, cancel := context.WithTimeout(ctx, 30*time.Minute)
	err := run(ctx, o)
	cancel()
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, o options) error {
	if o.serveAsBare != "" {
		return serveBare(ctx, o.serveAsBare)
	}
	bare, err := startBare(ctx)
	if err != nil {
		return err
	}
	defer bare.stop()
	b := &bench{options: o, bare: bare}
	b.printHeader()
	for _, database := range []string{"sqlite", "postgres"} {
		if !o.wants(database) {
			continue
		}
		for _, grants := range []int{o.grants, o.large} {
			if grants == 0 {
				continue
			}
			if err := b.measureKeymaker(ctx, database, grants); err != nil {
				return fmt.Errorf("%s with %d grants: %w", database, grants, err)
			}
		}
	}
	if o.other != "" && o.wants("other") {
		if err := b.measureOther(ctx); err != nil {
			return err
		}
	}
	if o.wants("extras") {
		if err := b.measureExtras(ctx); err != nil {
			return err
		}
	}
	return b.drawChart()
}
