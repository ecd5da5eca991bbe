//go:build unix

package main

import (
	"errors"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// tinyRun has three cells and trains nothing.
func tinyRun(t *testing.T) []string {
	return smallRun(t, "--timeframes", "60m", "--variants", "zscore")
}

func TestARunOutlivesDamageToItsRecordAndPlan(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	id := stdoutJSON[summary](w.run(0, append(tinyRun(t), "--json")...)).Run
	cells, record := w.read("results/cells.csv"), ".topogrid/store/runs/"+id+"/run.json"
	store, err := artifact.Open(t.Context(), w.path(".topogrid/store"))
	if err != nil {
		t.Fatal(err)
	}
	defer store.Close()
	run, err := store.Run(t.Context(), id)
	if err != nil {
		t.Fatal(err)
	}
	damage := func() {
		w.write(record, "{")
		w.write(".topogrid/store/"+run.Plan.Object(), "{")
	}
	damage()
	w.run(1, "cache", "gc").says("nothing was removed", "--repair")
	w.run(0, "cache", "verify", "--repair").says("repaired  runs/"+id+"/run.json", "repaired  "+run.Plan.Object())
	w.run(0, "cache", "gc").says("Removed 0 objects")
	damage()
	wantComputed(w.run(0, "resume", "--out", "again", "--json"), 0)
	if w.read("again/cells.csv") != cells {
		t.Error("the resumed run has other cells")
	}

	t.Log("With no copy left, the run goes only if it is named.")
	w.write(record, "{")
	w.write(strings.Replace(record, "run.json", "run.spare.json", 1), "{")
	w.run(1, "cache", "verify", "--repair").says("damaged   runs/" + id + "/run.json")
	w.run(1, "cache", "gc", "--keep", "0").says("nothing was removed", "--remove "+id)
	w.run(0, "cache", "gc", "--remove", id).says("Removed run " + id)

	t.Log("Another program's summary is no licence to delete.")
	w.write("mine/summary.json", `{"files": ["thesis.tex"]}`)
	w.write("mine/thesis.tex", "years")
	w.run(2, append(tinyRun(t), "--out", "mine")...).says("your own summary.json")
	w.run(2, "report", "--out", "mine").says("your own summary.json")
	w.read("mine/thesis.tex")
	if _, err := os.Stat(w.path(record)); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("the removed run's record: %v", err)
	}
}

func TestARunThatStartsDuringACleaningKeepsWhatItUses(t *testing.T) {
	t.Parallel()
	b := newBucket(t)
	w, g := newWorkspace(t, b.env()...), newGate()
	w.run(0, tinyRun(t)...)
	b.meddle(func(_ http.ResponseWriter, r request) bool { return r.Method == http.MethodDelete && g.hold(r) })
	gc := w.start("cache", "gc", "--keep", "0")
	gc.until("it has marked all for removal", g.reached)
	p := w.start(tinyRun(t)...).says("`starter cache gc` is cleaning")
	g.open()
	gc.wantExit(0)
	p.wantExit(0)
	w.run(0, "report", "--out", "again")
	w.run(0, "cache", "verify")
	wantComputed(w.run(0, "resume", "--json"), 0)
}
