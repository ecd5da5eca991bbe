package engine

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"go.temporal.io/sdk/temporal"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/artifact/storetest"
	"github.com/topogrid/topogrid/pkg/dag"
)

// failing fails the named steps for good.
func failing(names ...string) func(context.Context, *result, string) error {
	return func(_ context.Context, _ *result, name string) error {
		if slices.Contains(names, name) {
			return errors.New("out of order")
		}
		return nil
	}
}

func TestACellThatFailsOrPanicsLeavesItsBatchDone(t *testing.T) {
	r := newToy(t)
	r.during = func(ctx context.Context, res *result, name string) error {
		if name == "cell p0/c1" {
			panic("broken")
		}
		return failing("cell p0/c2")(ctx, res, name)
	}
	res := r.play(toyGrid(2, 4)...)
	r.want(res, artifact.Partial, "load 1, prepare 2, cell 6, join 1")
	r.wantJoin(res, 6)
	if e, _ := res.Find("cell", "p0/c2"); e.Cause != "out of order" || e.Passing || res.tries["cell p0/c2"] != 1 {
		t.Errorf("after %d tries the cell is %+v", res.tries["cell p0/c2"], e)
	}
	if !Recorded(res.err) || !strings.HasPrefix(Cause(res.err), "6 of 8 cells succeeded") {
		t.Errorf("the workflow ended with %v", res.err)
	}
	for path, want := range map[string]string{"": "c1 c2", "p0": "c1 c2", "p1": ""} {
		if got := strings.Join(res.failedAssets[path], " "); got != want {
			t.Errorf("FailedAssets of %q is %q, want %q", path, got, want)
		}
	}

	again := r.resume(res)
	r.want(again, artifact.OK, "cell 2, join 1")
	if tried := slices.Sorted(maps.Keys(again.tries)); !slices.Equal(tried, []string{"cell p0/c1", "cell p0/c2", "join"}) {
		t.Errorf("the resume started %q", tried)
	}
}

func TestAFailureSkipsTheStepsThatNeedItAndNoOthers(t *testing.T) {
	r := newToy(t)
	r.during = failing("prepare p0/all")
	res := r.play(toyGrid(2, 4)...)
	r.want(res, artifact.Partial, "load 1, prepare 1, cell 4, join 1")
	if e, _ := res.Find("cell", "p0/c0"); e.State != dag.Skipped || e.Cause != "prepare p0/all failed: out of order" {
		t.Errorf("its cell is %+v", e)
	}
	r.wantJoin(r.resume(res), 8)
}

func TestALostFailureRecordDoesNotStopTheFanIn(t *testing.T) {
	for _, lost := range []storetest.Op{storetest.Write, storetest.Read} {
		t.Run(string(lost), func(t *testing.T) {
			r := newToy(t)
			r.during = failing("cell p0/c1")
			r.bucket.Fail(func(op storetest.Op, name string) error {
				if op == lost && strings.Contains(name, "/failures-") {
					return syscall.ENOENT
				}
				return nil
			})
			res := r.play(toyGrid(3, 3)...)
			r.want(res, artifact.Partial, "load 1, prepare 3, cell 8, join 1")
			r.wantJoin(res, 8)
			if e, _ := res.Find("cell", "p0/c1"); e.Cause != "out of order" {
				t.Errorf("the cell is %+v", e)
			}
		})
	}
}

func TestPassingFaultsAreRetriedUpToABound(t *testing.T) {
	r := newToy(t)
	records := r.forget(r.play(toyGrid(2, 3)...), "cell", "p0/c0", "p1/c0", "p1/c1")
	faults := map[string]int{records[0]: 2, records[1]: 1000}
	r.bucket.Fail(func(op storetest.Op, name string) error {
		if op == storetest.Write && faults[name] > 0 {
			faults[name]--
			return syscall.ECONNRESET
		}
		return nil
	})
	res := r.play(toyGrid(2, 3)...)
	r.want(res, artifact.Partial, "cell 2, join 1")
	e, _ := res.Find("cell", "p1/c0")
	if res.tries["cell p0/c0"] != 3 || res.tries["cell p1/c0"] != maxTries || !strings.Contains(e.Cause, "the store is unavailable") || !e.Passing {
		t.Errorf("the tries are %v, and the cell is %+v", res.tries, e)
	}
	r.wantJoin(r.resume(res), 6)
}

func TestTriesDoNotCountWhileAnUntriedWorkerPolls(t *testing.T) {
	r := newToy(t)
	r.others = []string{"good"}
	var tries atomic.Int32
	r.during = func(context.Context, *result, string) error {
		if tries.Add(1) <= maxTries+1 {
			return fmt.Errorf("%w: it has no python", dag.ErrUnfit)
		}
		return nil
	}
	r.want(r.play("cell a"), artifact.OK, "cell 1")

	r.others = nil
	tries.Store(0)
	res := r.play("cell b")
	if r.want(res, artifact.Failed, ""); !strings.Contains(res.Steps[0].Cause, "it has no python") {
		t.Errorf("alone, it ended as %+v", res.Steps[0])
	}
}

func TestAStepThatKillsItsWorkersFailsAlone(t *testing.T) {
	r := newToy(t)
	r.before = func(_ *result, steps []dag.ID, _ int32) error {
		if slices.Contains(steps, dag.ID{Stage: "cell", Path: "p0/c1"}) { // as the next try would find
			return temporal.NewNonRetryableApplicationError(lostCause, workerLost, nil)
		}
		return nil
	}
	res := r.play(toyGrid(1, 4)...)
	r.want(res, artifact.Partial, "load 1, prepare 1, cell 3, join 1")
	if e, _ := res.Find("cell", "p0/c1"); e.Cause != lostCause {
		t.Errorf("the cell is %+v", e)
	}
}

func TestAChildThatCannotGoOnFailsWhatItLeft(t *testing.T) {
	r := newToy(t)
	r.forget(r.play(toyGrid(2, 4)...), "cell", "p0/c0")
	r.broken = "p0"
	res := r.play(toyGrid(2, 4)...)
	r.want(res, artifact.Partial, "join 1")
	if e, _ := res.Find("cell", "p0/c0"); res.Cells().OK != 7 || !strings.Contains(e.Cause, "no route") {
		t.Errorf("the cells are %+v, and the one left is %s: %s", res.Cells(), e.State, e.Cause)
	}
}

func TestAFullDiskEndsTheRunAndCachesNothingPartial(t *testing.T) {
	r := newToy(t)
	run, writes := r.record(must(toy.Plan(toyGrid(2, 10)))), 0
	r.bucket.Fail(func(op storetest.Op, _ string) error {
		if op == storetest.Read {
			return nil
		}
		if writes++; writes > 15 {
			return syscall.ENOSPC
		}
		return nil
	})
	res := r.execute(run)
	if res.err == nil || !strings.Contains(Cause(res.err), "no space left in the store") || slices.Max(slices.Collect(maps.Values(res.tries))) != 1 {
		t.Errorf("the run ended with %v, after the tries %v", res.err, res.tries)
	}
	for _, o := range must(r.store.Objects(t.Context(), "")) {
		if err := r.store.VerifyObject(t.Context(), o); err != nil {
			t.Error(err)
		}
	}
	r.wantJoin(r.resume(res), 20)
}

func TestAWorkerWithOtherCodeOrPlatformStoresNoStep(t *testing.T) {
	for want, change := range map[string]func(*dag.Plan){
		"code of pkg/x changed (older → none)":           func(p *dag.Plan) { p.Code["cell"]["pkg/x"] = "older" },
		"processor changed (go1/vax → " + dag.Platform(): func(p *dag.Plan) { p.Platform = "go1/vax" },
	} {
		t.Run(want, func(t *testing.T) {
			r := newToy(t)
			plan := must(toy.Plan(toyGrid(1, 1)))
			change(plan)
			res := r.execute(r.record(plan))
			if r.want(res, artifact.Failed, ""); !strings.Contains(res.Run.Cause, want) {
				t.Errorf("the cause is %q", res.Run.Cause)
			}
			if steps := must(r.store.Objects(t.Context(), "steps/")); len(steps) > 0 {
				t.Errorf("it stored %v", steps)
			}
		})
	}
}

func TestAWorkerWhoseStoreHasThePlanButNotTheRunIsUnfit(t *testing.T) {
	r := newToy(t)
	run := r.record(must(toy.Plan(toyGrid(1, 1))))
	_, err := newServant(r.store, WorkerOptions{Slots: 1}, []dag.Program{toy}).matching(t.Context(), attempt{Run: "another", Plan: run.Plan})
	if !errors.Is(err, dag.ErrUnfit) || !strings.Contains(err.Error(), "--store") {
		t.Errorf("got %v", err)
	}
}

func TestASlowPlanHoldsUpNoOtherRun(t *testing.T) {
	r := newToy(t)
	s := newServant(r.store, WorkerOptions{Slots: 1}, []dag.Program{toy})
	run := r.record(must(toy.Plan(toyGrid(1, 1))))
	stuck := &opening{turn: make(chan struct{}, 1)}
	stuck.turn <- struct{}{} // as while another activity reads its plan
	s.sessions.Add(attempt{Run: "slow"}, stuck)
	if _, err := s.session(t.Context(), attempt{Run: run.ID, Plan: run.Plan}); err != nil {
		t.Error(err)
	}
}

func TestACancelledRunKeepsItsStepsAndBlamesNone(t *testing.T) {
	r := newToy(t)
	r.before = func(res *result, steps []dag.ID, _ int32) error {
		if steps[0].Stage == "load" {
			return nil
		}
		res.env.CancelWorkflow()
		return errors.New("cut off")
	}
	res := r.play(toyGrid(1, 2)...)
	r.want(res, artifact.Cancelled, "load 1")
	if !temporal.IsCanceledError(res.err) || res.Cells() != (dag.CellCounts{Total: 2}) {
		t.Errorf("it ended with %v, and the cells %+v", res.err, res.Cells())
	}
	r.wantJoin(r.resume(res), 2)
}
