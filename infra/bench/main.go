// Bench runs topogrid beside mgcv, PyTorch, lme4 and pandas on the same
// synthetic input, checks that the answers agree, and prints the times as
// Markdown. docs/performance.md gives the method of each row.
//
// It exits with 1 if a row cannot be run or its answers differ. A missed target
// shows in the table alone, since speed depends on the machine.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/pflag"
)

// A row is one benchmark, which adds one or more lines to the table.
type row struct {
	name, about string
	run         func(*bench, context.Context) ([]line, error)
	onlyIfNamed bool
}

var rows = []row{
	{name: "fit", about: "one 15m cell, against mgcv", run: (*bench).fit},
	{name: "vae", about: "training each variant, against PyTorch", run: (*bench).vae},
	{name: "mixed", about: "the six mixed models, against lme4", run: (*bench).mixed},
	{name: "ingest", about: "reading CSV, against pandas", run: (*bench).ingest},
	{name: "cold", about: "the demo with an empty cache", run: (*bench).cold},
	{name: "cached", about: "the demo again", run: (*bench).cached},
	{name: "stages", about: "the cold demo's time by stage", run: (*bench).stages},
	{name: "evidence", about: "the cold demo with --evidence", run: (*bench).evidence},
	{name: "scale", about: "100 assets against 10", run: (*bench).scale},
	{name: "workers", about: "two workers against one, on 100 assets", run: (*bench).workers},
	{name: "width", about: "training cost by variant and number of assets", run: (*bench).width},
	{name: "index", about: "500 assets", run: (*bench).index, onlyIfNamed: true},
	{name: "universe", about: "a daily signal on 3,000 changing assets over 20 years", run: (*bench).universe, onlyIfNamed: true},
	{name: "profile", about: "the cold demo's CPU time by package; needs perf", run: (*bench).profile, onlyIfNamed: true},
}

// bench holds the settings, and the measurements that several rows share.
type bench struct {
	quick           bool
	starter, worker string // paths; empty until built
	python          string
	dir             string // scratch
	earlier         *bench // with an earlier release's starter, if one was given

	demo  *outcome
	peers []string // versions of those that ran
	notes []string // Markdown that follows the table
}

// size picks between a row's real size and its size under --quick.
func size[T any](b *bench, full, quick T) T {
	if b.quick {
		return quick
	}
	return full
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	code := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(code)
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) (exit int) {
	b := &bench{}
	flags := pflag.NewFlagSet("bench", pflag.ContinueOnError)
	flags.BoolVar(&b.quick, "quick", false, "use small sizes, to check that the rows work")
	flags.StringVar(&b.starter, "starter", "", "`path` of the starter (default: build it)")
	flags.StringVar(&b.worker, "worker", "", "`path` of the worker (default: build it)")
	earlier := flags.String("against", "", "`path` of an earlier release's starter, to time beside this one")
	flags.StringVar(&b.python, "python", "/usr/bin/python3", "`path` of a Python that has torch and pandas")
	flags.Usage = func() { fmt.Fprintf(stdout, "%s\nFlags:\n%s", usage(), flags.FlagUsages()) }
	err := flags.Parse(args)
	if errors.Is(err, pflag.ErrHelp) {
		return 0
	}
	var chosen []row
	if err == nil {
		chosen, err = choose(flags.Args())
	}
	if err != nil {
		fmt.Fprintln(stderr, "bench:", err)
		return 2
	}
	if b.dir, err = os.MkdirTemp("", "topogrid-bench-"); err != nil {
		fmt.Fprintln(stderr, "bench:", err)
		return 1
	}
	defer os.RemoveAll(b.dir)
	if *earlier != "" {
		b.earlier = &bench{quick: b.quick, starter: *earlier, dir: b.dir}
	}

	var lines []line
	for _, r := range chosen {
		start := time.Now()
		fmt.Fprintf(stderr, "%s: %s\n", r.name, r.about)
		more, err := r.run(b, ctx)
		if ctx.Err() != nil {
			fmt.Fprintln(stderr, "  interrupted")
			exit = 1
			break
		}
		if err != nil {
			fmt.Fprintf(stderr, "  failed: %v\n", err)
			more, exit = []line{{what: r.about, ours: "**failed**"}}, 1
		} else {
			fmt.Fprintf(stderr, "  done in %s\n", duration(time.Since(start)))
		}
		for _, l := range more {
			l.row = r.name
			lines = append(lines, l)
		}
	}
	fmt.Fprint(stdout, b.report(lines))
	return exit
}

func usage() string {
	var text strings.Builder
	text.WriteString("Usage: go run ./infra/bench [flags] [row]...\n\nRows (* runs only when named):\n")
	for _, r := range rows {
		name := r.name
		if r.onlyIfNamed {
			name += "*"
		}
		fmt.Fprintf(&text, "  %-9s %s\n", name, r.about)
	}
	return text.String()
}

// choose returns the named rows in the table's order, or else the default ones.
func choose(names []string) ([]row, error) {
	for _, name := range names {
		if !slices.ContainsFunc(rows, func(r row) bool { return r.name == name }) {
			return nil, fmt.Errorf("there is no row %q\n\n%s", name, usage())
		}
	}
	return slices.DeleteFunc(slices.Clone(rows), func(r row) bool {
		if len(names) == 0 {
			return r.onlyIfNamed
		}
		return !slices.Contains(names, r.name)
	}), nil
}
