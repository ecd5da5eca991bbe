package workflows

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"syscall"
	"testing"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/testsuite"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/artifact/storetest"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
)

// failing fails every step of the given stages for good.
func failing(stages ...dag.Stage) func(*testsuite.TestWorkflowEnvironment, dag.ID) error {
	return func(_ *testsuite.TestWorkflowEnvironment, id dag.ID) error {
		if slices.Contains(stages, id.Stage) {
			return temporal.NewNonRetryableApplicationError("out of order", "Failed", nil)
		}
		return nil
	}
}

// resume makes another attempt at a run, with nothing in its way.
func (l *lab) resume(r result) result {
	l.before = nil
	run := *r.Run
	run.Attempt, run.Status, run.Manifest = run.Attempt+1, artifact.Running, artifact.Ref{}
	must(0, l.store.PutRun(l.Context(), &run))
	return l.execute(&run)
}

// forget removes the records of steps, so that the next run must compute them.
func (l *lab) forget(r result, stage dag.Stage, paths ...string) (objects []string) {
	for _, path := range paths {
		objects = append(objects, l.step(r, stage, path).Key.Object())
		must(0, l.store.Delete(l.Context(), objects[len(objects)-1]))
	}
	return objects
}

func TestAConstantPriceFailsItsCellOnce(t *testing.T) {
	l, _ := warmLab(t)
	bars := l.during(2, 1)
	for i, b := range bars {
		price := bars[0].Close
		bars[i] = market.Bar{Time: b.Time, Open: price, High: price, Low: price, Close: price, Volume: b.Volume}
	}
	r := l.run()
	l.want(r, artifact.Partial, "ingest 1, impute 1, bars 1, topology 1, diagnose 2, score 1, fit 3, models 1, report 1")
	const path = "2025Q3/60m/II/SYN003"
	e, _ := r.Find(activities.Fit, path)
	if e.State != dag.Failed || !strings.Contains(e.Cause, "the close is constant") || r.tries["fit "+path] != 1 {
		t.Errorf("after %d tries the cell is %s: %s", r.tries["fit "+path], e.State, e.Cause)
	}
	for _, row := range must(r.CellRows(t.Context())) {
		if (row.Path() == path) != (row.Error == e.Cause) {
			t.Errorf("%s has the error %q", row.Path(), row.Error)
		}
	}
	if !slices.Contains(r.Warnings, "models: the models are fitted on the 7 of 8 cells that succeeded") {
		t.Errorf("the warnings are %q", r.Warnings)
	}
	if !Recorded(r.err) || !strings.HasPrefix(Cause(r.err), "7 of 8 cells succeeded") {
		t.Errorf("the workflow ended with %v", r.err)
	}
	for path, want := range map[string]string{"": "SYN003", "2025Q3/60m": "SYN003", "2025Q3/60m/II": "SYN003", "2025Q2/60m": ""} {
		if got := strings.Join(r.failedAssets[path], " "); got != want {
			t.Errorf("FailedAssets of %q is %q, want %q", path, got, want)
		}
	}

	again := l.resume(r)
	l.want(again, artifact.Partial, "")
	if tried := slices.Collect(maps.Keys(again.tries)); !slices.Equal(tried, []string{"fit " + path}) {
		t.Errorf("the resume started %q", tried)
	}
}

func TestAFailedScoreSkipsItsCellsAndNoOthers(t *testing.T) {
	l, first := warmLab(t)
	l.forget(first, activities.Score, "2025Q2/60m/II")
	l.before = failing(activities.Score)
	r := l.run()
	l.want(r, artifact.Partial, "models 1, report 1")
	if got := must(r.CellRows(t.Context()))[0].Error; got != "score 2025Q2/60m/II failed: out of order" || r.Cells() != (activities.CellCounts{Total: 8, OK: 4, Failed: 4}) {
		t.Errorf("the cells are %+v, and the first says %q", r.Cells(), got)
	}
	again := l.resume(r)
	l.want(again, artifact.OK, "score 1")
	l.wantSameResults(first, again)
}

func TestPassingFaultsAreRetriedUpToABound(t *testing.T) {
	l, first := warmLab(t)
	const brief, lasting = "2025Q2/60m/II/SYN001", "2025Q2/60m/II/SYN002"
	records := l.forget(first, activities.Fit, brief, lasting)
	faults := map[string]int{records[0]: 2, records[1]: 1000}
	l.bucket.Fail(func(op storetest.Op, name string) error {
		if op == storetest.Write && faults[name] > 0 {
			faults[name]--
			return syscall.ECONNRESET
		}
		return nil
	})
	r := l.run()
	l.want(r, artifact.Partial, "fit 1, models 1, report 1")
	e, _ := r.Find(activities.Fit, lasting)
	if r.tries["fit "+brief] != 3 || r.tries["fit "+lasting] != 8 || !strings.Contains(e.Cause, "the store is unavailable") {
		t.Errorf("the tries are %v, and the cause is %q", r.tries, e.Cause)
	}
	again := l.resume(r)
	l.want(again, artifact.OK, "fit 1")
	l.wantSameResults(first, again)
}

func TestAChildThatCannotGoOnFailsWhatItLeft(t *testing.T) {
	l, first := warmLab(t)
	record := l.forget(first, activities.Fit, "2025Q2/60m/II/SYN001")[0]
	reads := 0 // Its parents read the record once each, and then it tries 8 times.
	l.bucket.Fail(func(_ storetest.Op, name string) error {
		if name != record {
			return nil
		}
		if reads++; reads > 2 && reads <= 10 {
			return errors.New("no route")
		}
		return nil
	})
	r := l.run()
	l.want(r, artifact.Partial, "models 1, report 1")
	if e, _ := r.Find(activities.Fit, "2025Q2/60m/II/SYN001"); r.Cells().OK != 7 || !strings.Contains(e.Cause, "no route") {
		t.Errorf("the cells are %+v, and the one left is %s: %s", r.Cells(), e.State, e.Cause)
	}
}

func TestAFullDiskEndsTheRunAndCachesNothingPartial(t *testing.T) {
	l, first := warmLab(t)
	l.store, l.bucket = storetest.New(t)
	run, writes := l.record(l.plan()), 0
	l.bucket.Fail(func(op storetest.Op, _ string) error {
		if op == storetest.Read {
			return nil
		}
		if writes++; writes > 30 {
			return syscall.ENOSPC
		}
		return nil
	})
	r := l.execute(run)
	if r.err == nil || !strings.Contains(Cause(r.err), "no space left in the store") || slices.Max(slices.Collect(maps.Values(r.tries))) != 1 {
		t.Errorf("the run ended with %v, after the tries %v", r.err, r.tries)
	}
	for _, o := range must(l.store.Objects(t.Context(), "")) {
		if err := l.store.VerifyObject(t.Context(), o); err != nil {
			t.Error(err)
		}
	}
	l.wantSameResults(first, l.resume(r))
}

func TestAWorkerWithOtherCodeStoresNoStep(t *testing.T) {
	l := newLab(t)
	plan := l.plan()
	own := plan.Code[activities.Score]["pkg/vae"]
	plan.Code = maps.Clone(plan.Code)
	plan.Code[activities.Score] = maps.Clone(plan.Code[activities.Score])
	plan.Code[activities.Score]["pkg/vae"] = "older"
	run := l.record(plan)
	r := l.execute(run)
	l.want(r, artifact.Failed, "")

	// So too when it joins in mid-run, and is handed a step.
	var suite testsuite.WorkflowTestSuite
	suite.SetLogger(quiet)
	env, execute := suite.NewTestActivityEnvironment(), activities.New(l.store, 1).Execute
	env.RegisterActivity(execute)
	_, err := env.ExecuteActivity(execute, activities.Task{
		Attempt: activities.Attempt{Run: run.ID, Number: 1, Plan: run.Plan}, Step: dag.ID{Stage: activities.Ingest, Path: "SYN001"},
	})
	for _, cause := range []string{r.Run.Cause, Cause(err)} {
		if !strings.Contains(cause, "pkg/vae changed (older → "+own+")") {
			t.Errorf("the cause is %q, which lacks the two versions", cause)
		}
	}
	if steps := must(l.store.Objects(t.Context(), "steps/")); len(steps) > 0 {
		t.Errorf("it stored %v", steps)
	}
}

func TestACancelledRunKeepsItsStepsAndBlamesNone(t *testing.T) {
	l, first := warmLab(t)
	l.forget(first, activities.Impute, "2025Q2")
	l.forget(first, activities.Fit, "2025Q2/60m/II/SYN001")
	l.before = func(env *testsuite.TestWorkflowEnvironment, id dag.ID) error {
		if id.Stage != activities.Fit {
			return nil
		}
		env.CancelWorkflow()
		return errors.New("cut off")
	}
	r := l.run()
	l.want(r, artifact.Cancelled, "impute 1")
	if !temporal.IsCanceledError(r.err) || r.Cells() != (activities.CellCounts{Total: 8, OK: 7}) {
		t.Errorf("it ended with %v, and the cells %+v", r.err, r.Cells())
	}
	again := l.resume(r)
	l.want(again, artifact.OK, "fit 1")
	l.wantSameResults(first, again)
}
