package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
)

// profile samples the cold demo's stacks from outside, with Linux's perf.
func (b *bench) profile(ctx context.Context) ([]line, error) {
	if _, err := exec.LookPath("perf"); err != nil {
		return nil, errors.New("perf is missing; on Debian, run `apt-get install linux-perf`")
	}
	starter, err := b.binary(ctx, "starter", &b.starter)
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp(b.dir, "profile-")
	if err != nil {
		return nil, err
	}
	record := b.grid("record", "--output=perf.data", "--event=cpu-clock", "--freq=499", "-g", "--no-buildid-cache", "--", starter, "run", "--demo")
	if _, err := output(command(ctx, dir, "perf", record...)); err != nil {
		return nil, err
	}
	stacks, err := output(command(ctx, dir, "perf", "script", "--input=perf.data", "--fields=ip,sym", "--no-inline"))
	if err != nil {
		return nil, err
	}
	samples, total := tally(string(stacks))
	var cells [][]string
	for _, part := range largestFirst(samples) {
		cells = append(cells, []string{part, percent(float64(samples[part]), float64(total))})
	}
	b.notes = append(b.notes, fmt.Sprintf("`profile`: the cold demo's CPU time, from %s samples.\n", count(total)),
		table([]string{"part", "share"}, cells))
	return nil, nil
}

// tally counts perf's stacks by part. A stack is a paragraph with a line for
// each frame, innermost first.
func tally(stacks string) (samples map[string]int, total int) {
	samples = map[string]int{}
	for stack := range strings.SplitSeq(strings.TrimSpace(stacks), "\n\n") {
		samples[partOf(stack)]++
		total++
	}
	return samples, total
}

const module = "github.com/topogrid/topogrid/"

// parts name the libraries whose time is not charged to their caller.
var parts = []struct{ prefix, name string }{
	{"modernc.org/", "Temporal's SQLite"},
	{"go.temporal.io/server/", "Temporal's server"},
	{"go.temporal.io/sdk/", "Temporal's SDK"},
	{"runtime.gcBgMarkWorker", "garbage collection"},
	{"runtime.gcAssistAlloc", "garbage collection"},
	{"runtime.bgsweep", "garbage collection"},
}

// partOf charges a stack to the innermost frame that is topogrid's or in parts.
func partOf(stack string) string {
	for frame := range strings.Lines(stack) {
		_, symbol, _ := strings.Cut(strings.TrimSpace(frame), " ")
		if rest, ok := strings.CutPrefix(symbol, module); ok {
			path, _, _ := strings.Cut(rest, ".")
			elements := strings.Split(path, "/")
			if i := slices.Index(elements, "internal"); i > 0 {
				elements = elements[:i]
			}
			return "`" + strings.Join(elements, "/") + "`"
		}
		if strings.HasPrefix(symbol, "main.") {
			return "`starter`"
		}
		for _, p := range parts {
			if strings.HasPrefix(symbol, p.prefix) {
				return p.name
			}
		}
	}
	if strings.Contains(stack, "google.golang.org/grpc") {
		return "gRPC"
	}
	return "the Go scheduler, and the rest"
}
