//go:build unix

package main

import (
	"net/http"
	"strings"
	"syscall"
	"testing"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// awaitRunning waits until n runs are running, for as long as p lives.
func (w *workspace) awaitRunning(p *process, n int) {
	w.t.Helper()
	p.until("the runs are under way", func() bool {
		return strings.Count(w.run(0, "runs", "--json").stdout.String(), `"status": "running"`) == n
	})
}

func TestTwoRunsAtOnceOnAnEmptyHome(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	whole, part := w.start(smallRun(t)...), w.start(smallRun(t, "--timeframes", "60m", "--out", "part")...)
	whole.wantExit(0)
	part.wantExit(0)
	w.wantUnbroken("results")
	var want strings.Builder
	for line := range strings.Lines(unbrokenCells(t)) {
		if !strings.Contains(line, ",30m,") {
			want.WriteString(line)
		}
	}
	if got := w.read("part/cells.csv"); got != want.String() {
		t.Errorf("the smaller study gave\n%s\nwant these rows of the larger\n%s", got, &want)
	}
	w.run(0, "cache", "verify")
	w.wantNoOrphans()
}

func TestHostThatFinishesFirstWaitsForItsGuest(t *testing.T) {
	t.Parallel()
	w, _, hostGate, host := startHeld(t)
	// With a store of its own, the guest needs a worker of its own too.
	other := newBucket(t)
	guestGate := other.holdAt("fit")
	guest := w.start(smallRun(t, "--store", other.url, "--out", "guest", "--json")...)
	guest.until("it fits a cell", guestGate.reached)
	hostGate.open()
	host.says("Results in", "keeping the local server up")
	guestGate.open()
	wantComputed(guest.wantExit(0), smallSteps)
	host.wantExit(0)
	w.wantUnbroken("results")
	w.wantUnbroken("guest")
}

func TestGuestsTakeOverFromAKilledHost(t *testing.T) {
	t.Parallel()
	w, _, g, host := startHeld(t)
	ui, at := w.startUI()
	guest := w.start(smallRun(t, "--out", "guest")...)
	w.awaitRunning(guest, 2)
	host.kill()
	guest.says("taking over")
	g.open()
	guest.wantExit(0)
	w.wantUnbroken("guest")
	w.wantRuns(artifact.Interrupted, artifact.OK)

	ui.until("its page shows the runs again", func() bool {
		resp, err := http.Get(at.UI + "/api/v1/namespaces/default/workflows")
		return err == nil && resp.Body.Close() == nil && resp.StatusCode == http.StatusOK
	})
	ui.signal(syscall.SIGINT).wantExit(0)
	w.wantNoOrphans()
}

func TestRunsOutliveTheirCommandsWhileTheUIIsUp(t *testing.T) {
	t.Parallel()
	b := newBucket(t)
	w, g := newWorkspace(t), b.holdAt("fit")
	w.env = b.env()[1:] // The credentials alone: the UI's worker uses the home's store.
	_, at := w.startUI()
	w.run(0, smallRun(t, "--ui", "--timeframes", "60m", "--variants", "I")...).says("Temporal UI: " + at.UI)

	w.env = b.env()
	p := w.start(smallRun(t)...)
	p.until("it fits a cell", g.reached)
	p.kill()
	g.open()
	w.run(0, "resume").says("following it")
	w.wantUnbroken("results")
}

func TestAKilledGuestIsResumedWithOtherFlags(t *testing.T) {
	t.Parallel()
	b := newBucket(t)
	w, g := newWorkspace(t, b.env()...), b.holdAt("fit")
	w.startUI()
	p := w.start(smallRun(t, "--allow-commands")...) // The flag gives it a worker of its own.
	p.until("it fits a cell", g.reached)
	p.kill()
	g.open()
	w.run(0, "resume").says("following it")
	w.wantUnbroken("results")
}

func TestCleaningSparesARunUnderWay(t *testing.T) {
	t.Parallel()
	b := newBucket(t)
	w := newWorkspace(t, b.env()...)
	old := stdoutJSON[summary](w.run(0, smallRun(t, "--timeframes", "60m", "--json")...)).Run
	g := b.holdAt("models")
	p := w.start(smallRun(t, "--json")...)
	p.until("it fits the models", g.reached)
	w.run(0, "cache", "gc", "--remove", old)
	g.open()
	p.wantExit(0)
	w.wantUnbroken("results")
	w.wantRuns(artifact.OK)
	wantComputed(w.run(0, smallRun(t, "--json")...), 0)
}
