package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// binary returns the absolute path of a command, and builds it if none was
// given. Linking the starter into this program would link Temporal's server.
func (b *bench) binary(ctx context.Context, name string, path *string) (string, error) {
	if *path == "" {
		bin := filepath.Join(b.dir, "bin") + string(filepath.Separator)
		if _, err := output(exec.CommandContext(ctx, "go", "build", "-o", bin, "github.com/topogrid/topogrid/"+name)); err != nil {
			return "", fmt.Errorf("%w\nrun in the repository, or give --%s", err, name)
		}
		*path = bin + name
	}
	found, err := exec.LookPath(*path)
	if err != nil {
		return "", fmt.Errorf("--%s: %w", name, err)
	}
	return filepath.Abs(found)
}

// command prepares a process in dir that the user's own settings cannot send
// to another cluster or store. When ctx ends it is interrupted, and then killed.
func command(ctx context.Context, dir, path string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, path, args...)
	cmd.Dir = dir
	cmd.Env = append(slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "TOPOGRID_") || strings.HasPrefix(v, "TEMPORAL_")
	}), "TEMPORAL_CONFIG_FILE="+os.DevNull)
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
	cmd.WaitDelay = 10 * time.Second
	return cmd
}

func cpuTime(p *os.ProcessState) time.Duration { return p.UserTime() + p.SystemTime() }

// An outcome is one `starter run`, from the process's start to its exit.
type outcome struct {
	Cells struct{ Total, OK int }
	Steps map[string]struct{ Computed int }

	dir       string // holds its home and its results
	wall, cpu time.Duration
	peak      int64 // resident bytes, or 0 if unknown
}

func (o *outcome) computed() (steps int) {
	for _, s := range o.Steps {
		steps += s.Computed
	}
	return steps
}

func (o *outcome) String() string {
	if o.peak == 0 {
		return duration(o.wall)
	}
	return duration(o.wall) + ", " + memory(o.peak)
}

func (o *outcome) fitsIn(bytes int64) bool { return o.peak > 0 && o.peak < bytes }

// runIn runs a study with its home in dir. Every cell must succeed.
func (b *bench) runIn(ctx context.Context, dir string, args ...string) (*outcome, error) {
	starter, err := b.binary(ctx, "starter", &b.starter)
	if err != nil {
		return nil, err
	}
	cmd := command(ctx, dir, starter, append([]string{"run", "--json"}, args...)...)
	start := time.Now()
	summary, err := output(cmd)
	if err != nil {
		return nil, err
	}
	o := &outcome{dir: dir, wall: time.Since(start), cpu: cpuTime(cmd.ProcessState), peak: peakMemory(cmd.ProcessState)}
	if err := json.Unmarshal(summary, o); err != nil {
		return nil, fmt.Errorf("the summary of %s: %w", cmd, err)
	}
	if len(o.Steps) == 0 || o.Cells.OK != o.Cells.Total {
		return nil, fmt.Errorf("%s: %d of %d cells succeeded", cmd, o.Cells.OK, o.Cells.Total)
	}
	return o, nil
}

// runCold runs a study in a new home.
func (b *bench) runCold(ctx context.Context, args ...string) (*outcome, error) {
	dir, err := os.MkdirTemp(b.dir, "run-")
	if err != nil {
		return nil, err
	}
	return b.runIn(ctx, dir, args...)
}

// inTurn repeats a run with each bench in turn, so that a slow spell of the machine
// hits them alike. It returns each one's run of median time, with its highest peak memory.
func inTurn(repeats int, run func(*bench) (*outcome, error), benches ...*bench) ([]*outcome, error) {
	runs := make([][]*outcome, len(benches))
	for range repeats {
		for i, b := range benches {
			o, err := run(b)
			if err != nil {
				return nil, err
			}
			runs[i] = append(runs[i], o)
		}
	}
	medians := make([]*outcome, len(benches))
	for i, all := range runs {
		slices.SortFunc(all, func(a, b *outcome) int { return cmp.Compare(a.wall, b.wall) })
		medians[i] = all[repeats/2]
		for _, o := range all {
			medians[i].peak = max(medians[i].peak, o.peak)
		}
	}
	return medians, nil
}
