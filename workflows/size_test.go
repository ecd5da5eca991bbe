package workflows

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"

	"go.temporal.io/sdk/temporal"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/study"
)

// stubs store a record under each step's true key, and compute nothing.
type stubs struct {
	*lab
	plan *activities.Plan
	// cause, if set, is why the fits and the models fail.
	cause string

	mu    sync.Mutex
	steps map[dag.ID]*artifact.Step
}

// stubbed gives the study n assets, and stubs for steps.
func (l *lab) stubbed(n int) *stubs {
	l.bars, l.study.Assets = nil, nil
	for i := range n {
		name := fmt.Sprintf("A-RATHER-LONG-SYMBOL-%04d", i)
		l.bars, l.study.Assets = append(l.bars, market.Series{Asset: name}), append(l.study.Assets, name)
	}
	s := &stubs{lab: l, plan: l.plan(), steps: map[dag.ID]*artifact.Step{}}
	l.stub = s.execute
	return s
}

// find returns a step that is ready. A point of a sweep has the keys that it
// would have as a study of its own, which is quicker to ask about.
func (s *stubs) find(ctx context.Context, id dag.ID) *artifact.Step {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.steps[id] == nil {
		plan, prefix, point := *s.plan, "", 0
		if _, err := fmt.Sscanf(id.Path, "sweep-%d", &point); err == nil {
			plan.Points, prefix = plan.Points[point:point+1], fmt.Sprintf("sweep-%d/", point)
		}
		for _, st := range must(plan.Preview(ctx, s.store)) {
			if st.Step.Key != "" {
				s.steps[dag.ID{Stage: st.Stage, Path: strings.TrimSuffix(prefix+st.Path, "/")}] = st.Step
			}
		}
	}
	return s.steps[id]
}

func (s *stubs) execute(ctx context.Context, task activities.Task) (activities.Receipt, error) {
	names := []string{"bars", "topology", "fit", "cells", "findings"}
	switch task.Step.Stage {
	case activities.Ingest:
		names = nil
		for _, q := range s.study.Quarters {
			names = append(names, q.String()+"/"+task.Step.Path)
		}
	case activities.Score:
		for _, asset := range s.study.Assets {
			names = append(names, "scores/"+asset)
		}
	case activities.Fit, activities.Models:
		if s.cause != "" {
			return activities.Receipt{}, temporal.NewNonRetryableApplicationError(s.cause, "Failed", nil)
		}
	}
	step := s.find(ctx, task.Step)
	step.By, step.Outputs = artifact.Origin{Run: task.Run, Attempt: task.Number, Workflow: ID(task.Run, task.Step.Path)}, map[string]artifact.Ref{}
	for _, name := range names {
		data := []byte(string(step.Key) + name)
		if task.Step == (dag.ID{Stage: activities.Bars, Path: "2025Q2/5m"}) && name == "bars" {
			data = make([]byte, 10<<20)
		}
		step.Outputs[name] = must(s.store.Put(ctx, data))
	}
	return activities.Receipt{Step: task.Step, State: dag.Computed}, s.store.PutStep(ctx, step)
}

// wantSmall holds a run to the sizes at which Temporal starts to warn.
func (l *lab) wantSmall(r result) {
	l.Helper()
	l.Logf("at most %d bytes a payload and %d events a history; continued as new %d times", r.largest, r.longest, r.continued)
	if r.largest >= 256<<10 || r.longest >= 10_000 {
		l.Error("too large")
	}
}

func TestThePapersGridStaysSmall(t *testing.T) {
	l := newLab(t)
	l.set("quarters=2025Q2,2025Q3,2025Q4,2026Q1", "timeframes=5m,15m,30m,60m", "variants=I,II,III")
	r := l.execute(l.record(l.stubbed(10).plan))
	l.want(r, artifact.OK, "ingest 10, impute 4, bars 16, topology 16, diagnose 17, score 48, fit 480, models 1, report 1")
	l.wantSmall(r)
	if r.children != 16+48 {
		t.Errorf("it started %d children", r.children)
	}
}

func TestTheMostAssetsStaySmall(t *testing.T) {
	l := newLab(t)
	l.set("quarters=2025Q2")
	plan := l.stubbed(study.MaxAssets).plan
	r := l.execute(l.record(plan))
	l.want(r, artifact.OK, "ingest 1000, impute 1, bars 1, topology 1, diagnose 2, score 1, fit 1000, models 1, report 1")
	l.wantSmall(r)
	if r.continued < 2 || len(r.tries) != len(r.Steps) {
		t.Errorf("it continued as new %d times, and started %d of %d steps", r.continued, len(r.tries), len(r.Steps))
	}

	// The cache's answers are longest for steps that are done.
	l.forget(r, activities.Fit, "2025Q2/60m/II/"+l.study.Assets[999])
	again := l.execute(l.record(plan))
	l.want(again, artifact.OK, "fit 1")
	l.wantSmall(again)
}

func TestManyLongFailuresStaySmall(t *testing.T) {
	l := newLab(t)
	l.set("quarters=2025Q2")
	s := l.stubbed(650) // enough to continue as new
	s.cause = strings.Repeat("<価>", 2000)
	r := l.execute(l.record(s.plan))
	l.wantSmall(r)
	if size := len(strings.Join(r.failedAssets[""], `","`)); r.Counts()[activities.Fit].Failed != 650 || size == 0 || size > 2000 {
		t.Errorf("the fits are %+v, and FailedAssets has %d bytes of Temporal's 2 kB", r.Counts()[activities.Fit], size)
	}
	if tally, _ := tallyOf(r.err); tally.Steps != 650+1 {
		t.Errorf("%d failures came through continue-as-new, want the fits and the models", tally.Steps)
	}
}

func TestALongSweepStaysSmall(t *testing.T) {
	l := newLab(t)
	values := make([]string, 110) // more than a page
	for i := range values {
		values[i] = fmt.Sprint(3 + float64(i)/1000)
	}
	l.set("quarters=2025Q2", "sweep.fofr.horizon_days="+strings.Join(values, ","))
	r := l.execute(l.record(l.stubbed(study.MinAssets).plan))
	l.want(r, artifact.OK, "ingest 3, impute 1, bars 1, topology 1, diagnose 2, score 1, fit 333, models 111, sweep 1, report 1")
	l.wantSmall(r)
}
