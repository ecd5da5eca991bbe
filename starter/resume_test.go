//go:build unix

package main

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/gofrs/flock"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// smallSteps counts the steps of smallRun: 3 ingest, 1 impute, 1 causal, 2 bars,
// 2 known, 2 topology, 4 score, 4 earn, 12 fit, 3 diagnose, and one each of models,
// pooled, evidence, profile and report.
const smallSteps = 39

// unbrokenCells is the cells.csv of smallRun when nothing goes wrong. It is the
// expected value wherever something does.
func unbrokenCells(t *testing.T) string {
	t.Helper()
	w := &workspace{t: t, dir: sharedDir}
	unbrokenOnce.Do(func() { w.run(0, smallRun(t)...) })
	return w.read("results/cells.csv")
}

var unbrokenOnce sync.Once

func (w *workspace) wantUnbroken(folder string) {
	w.t.Helper()
	if got, want := w.read(folder+"/cells.csv"), unbrokenCells(w.t); got != want {
		w.t.Errorf("%s/cells.csv is\n%s\nbut an unbroken run gives\n%s", folder, got, want)
	}
}

// wantComputed checks the summary that p printed with --json.
func wantComputed(p *process, want int) {
	p.t.Helper()
	computed := 0
	for _, c := range stdoutJSON[summary](p).Steps {
		computed += c.Computed
	}
	if computed != want {
		p.t.Errorf("%d steps were computed, want %d: %v", computed, want, p)
	}
}

// wantNoOrphans reads the server's database, since starting a server would end them.
func (w *workspace) wantNoOrphans() {
	w.t.Helper()
	db, err := sql.Open("sqlite", w.path(".topogrid/temporal/temporal.db"))
	if err != nil {
		w.t.Fatal(err)
	}
	defer db.Close()
	var open sql.NullString
	if err := db.QueryRow("SELECT group_concat(workflow_id) FROM current_executions WHERE status = 1").Scan(&open); err != nil || open.Valid {
		w.t.Errorf("workflows left running: %q, %v", open.String, err)
	}
}

// wantRuns checks the status of each run, oldest first.
func (w *workspace) wantRuns(want ...artifact.Status) {
	w.t.Helper()
	p := w.run(0, "runs", "--json")
	var got []artifact.Status
	for _, row := range stdoutJSON[[]runRow](p) {
		got = append(got, row.Status)
	}
	if !slices.Equal(got, want) {
		w.t.Errorf("the runs are %v, want %v: %v", got, want, p)
	}
}

func (p *process) signal(s syscall.Signal) *process {
	p.t.Helper()
	if err := p.cmd.Process.Signal(s); err != nil {
		p.t.Fatalf("%v: %v", err, p)
	}
	return p
}

// startHeld starts smallRun on a new bucket, and returns when it has reached its
// first fit, which cannot finish until the gate opens.
func startHeld(t *testing.T) (*workspace, *bucket, *gate, *process) {
	b := newBucket(t)
	w, g := newWorkspace(t, b.env()...), b.holdAt("fit")
	p := w.start(smallRun(t)...)
	p.until("it fits a cell", g.reached)
	return w, b, g, p
}

func TestResumeAfterCtrlC(t *testing.T) {
	t.Parallel()
	w, b, _, p := startHeld(t)
	w.wantRuns(artifact.Running)
	p.signal(syscall.SIGINT).wantExit(1).says("it was cancelled", "starter resume")
	w.wantRuns(artifact.Cancelled)

	b.heal()
	missing := smallSteps - b.steps(t)
	wantComputed(w.run(0, "resume", "--json"), missing)
	w.wantUnbroken("results")
	w.wantNoOrphans()
}

func TestCancelLeavesEarlierResults(t *testing.T) {
	t.Parallel()
	w, _, _, p := startHeld(t)
	unbrokenCells(t)
	if err := os.CopyFS(w.path("results"), os.DirFS(filepath.Join(sharedDir, "results"))); err != nil {
		t.Fatal(err)
	}
	w.run(0, "cancel", "last").says("is cancelled")
	p.wantExit(1).says("it was cancelled", "starter resume")
	w.wantUnbroken("results")
}

func TestRunAgainAfterKillInMidWrite(t *testing.T) {
	t.Parallel()
	b := newBucket(t)
	w, g := newWorkspace(t, b.env()...), newGate()
	b.meddle(func(_ http.ResponseWriter, r request) bool {
		if r.Method != http.MethodPut || !bytes.HasPrefix(r.body, []byte("PAR1")) || b.steps(t) < 8 {
			return false
		}
		b.storeHalf(r)
		return g.hold(r)
	})
	p := w.start(smallRun(t)...)
	p.until("it writes a Parquet file", g.reached)
	p.kill()
	w.wantRuns(artifact.Interrupted)

	b.heal()
	w.run(0, smallRun(t)...)
	w.wantUnbroken("results")
	w.wantNoOrphans()
	w.wantRuns(artifact.Interrupted, artifact.OK)
	w.run(0, "cache", "verify")
}

func TestResumeAfterKillUsesStoredInputs(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	if err := os.CopyFS(w.path("bars"), os.DirFS(smallMarket(t))); err != nil {
		t.Fatal(err)
	}
	args := smallRun(t)
	args[slices.Index(args, "--data")+1] = "bars"
	steps := func() int {
		records, _ := filepath.Glob(w.path(".topogrid/store/steps/*/*.json")) // The pattern is well formed.
		return len(records)
	}
	p := w.start(args...)
	p.until("it has stored some steps", func() bool { return steps() >= 6 })
	p.kill()

	lines := strings.SplitAfter(w.read("bars/SYN001.csv"), "\n")
	if err := os.WriteFile(w.path("bars/SYN001.csv"), []byte(strings.Join(slices.Delete(lines, 500, 510), "")), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Remove(w.path("bars/SYN002.csv")); err != nil {
		t.Fatal(err)
	}
	missing := smallSteps - steps()
	wantComputed(w.run(0, "resume", "--json").says("SYN001.csv has changed", "SYN002.csv; the run keeps to its stored copies"), missing)
	w.wantUnbroken("results")
	w.wantNoOrphans()
}

func TestStoreOutage(t *testing.T) {
	t.Parallel()
	b := newBucket(t)
	w := newWorkspace(t, b.env()...)
	failFrom := func(stage string) {
		var down atomic.Bool
		b.meddle(func(w http.ResponseWriter, r request) bool {
			if r.writesStep(stage) {
				down.Store(true)
			}
			if !down.Load() {
				return false
			}
			w.WriteHeader(http.StatusServiceUnavailable)
			return true
		})
	}

	failFrom("score")
	w.env = append(b.env(), impatient+"=1")
	w.run(1, smallRun(t)...).says("is not finished: the store is unavailable", "starter resume")
	w.run(1, "status").says("the store is unavailable")

	failFrom("fit")
	w.env = b.env()
	missing := smallSteps - b.steps(t)
	p := w.start("resume", "--json").says("waiting: the store is unavailable")
	b.heal()
	wantComputed(p.wantExit(0), missing)
	w.wantUnbroken("results")
	w.wantNoOrphans()
}

func TestResultsOutliveTheServer(t *testing.T) {
	t.Parallel()
	unbrokenCells(t)
	w := newWorkspace(t)
	if err := os.CopyFS(w.path(".topogrid/store"), os.DirFS(filepath.Join(sharedDir, ".topogrid", "store"))); err != nil {
		t.Fatal(err)
	}
	w.wantRuns(artifact.OK)
	w.run(0, "lineage", "last", "2025Q2/60m/II/SYN002").says("SYN002.csv")
	wantComputed(w.run(0, smallRun(t, "--json")...), 0)
	w.wantUnbroken("results")
}

func TestDetachCancelAndFollow(t *testing.T) {
	t.Parallel()
	b := newBucket(t)
	w, g := newWorkspace(t, b.env()...), b.holdAt("fit")
	t.Cleanup(func() { // The background process must leave the folder before it is removed.
		g.open()
		owner := flock.New(w.path(".topogrid/temporal/owner.lock"))
		ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), testLimit)
		defer cancel()
		if _, err := owner.TryLockContext(ctx, 10*time.Millisecond); errors.Join(err, owner.Close()) != nil {
			t.Errorf("the background process did not end: %v", err)
		}
	})
	id := strings.TrimSpace(w.run(0, smallRun(t, "--detach")...).stdout.String())
	w.run(0, "status", id).says("is running")
	w.run(0, "cancel", id).says("is cancelled")
	w.wantRuns(artifact.Cancelled)
	w.run(0, "cancel", id).says("is cancelled")

	w.run(0, "resume", "--detach").says(id)
	w.start("resume").says("following it").signal(syscall.SIGINT).wantExit(1).says("which goes on")
	w.wantRuns(artifact.Running)
	follower := w.start("resume", "--out", "followed").says("following it")
	g.open()
	follower.wantExit(0)
	w.wantUnbroken("followed")
}

// TestFullDisk fills a small file system, which holds the store and the
// server's database, while a run is under way. Only Linux lets a user make one.
func TestFullDisk(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	const mount = "mkdir disk && mount -t tmpfs -o size=64m tmpfs disk && echo mounted && exec sleep 600"
	holder := w.startProgram("env", "unshare", "--map-root-user", "--mount", "sh", "-c", mount)
	holder.until("it mounts or fails", func() bool { return holder.ended() || holder.stdout.String() != "" })
	if holder.ended() {
		t.Skipf("cannot mount a small file system: %s", &holder.stderr)
	}
	disk := filepath.Join("/proc", strconv.Itoa(holder.cmd.Process.Pid), "cwd", "disk")
	inside := func(args ...string) *process {
		self, err := os.Executable()
		if err != nil {
			t.Fatal(err)
		}
		enter := []string{"--target", strconv.Itoa(holder.cmd.Process.Pid), "--user", "--mount", "--preserve-credentials", "--wd", self}
		return w.startProgram("nsenter", slices.Concat(enter, args, []string{"--home", "disk"})...)
	}

	p := inside(smallRun(t)...)
	p.until("its workflow has stored a step", func() bool {
		records, _ := filepath.Glob(filepath.Join(disk, "store/steps/*/*.json")) // The pattern is well formed.
		return len(records) > 3                                                  // The three files are ingested before it starts.
	})
	p.signal(syscall.SIGSTOP)
	ballast := filepath.Join(disk, "ballast")
	if err := os.WriteFile(ballast, make([]byte, 64<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("filling the disk: %v", err)
	}
	p.signal(syscall.SIGCONT).wantExit(1).says("no space left", "starter resume")
	inside("resume").wantExit(1).says("no space left")

	if err := os.Remove(ballast); err != nil {
		t.Fatal(err)
	}
	inside("cache", "verify").wantExit(0)
	inside("resume").wantExit(0)
	w.wantUnbroken("results")
}
