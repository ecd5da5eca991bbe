package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

func TestQuickStepsShareAnActivityAndASecondRunStartsNothing(t *testing.T) {
	r := newToy(t)
	first := r.play(toyGrid(3, 20)...)
	r.want(first, artifact.OK, "load 1, prepare 3, cell 60, join 1")
	r.wantJoin(first, 60)
	// One for each part, the load and the join. A stalled machine may cut a batch short.
	if len(first.batches) > 10 || len(first.children) != 3 {
		t.Errorf("it took %d activities and the children %v", len(first.batches), first.children)
	}
	second := r.play(toyGrid(3, 20)...)
	r.want(second, artifact.OK, "")
	if len(second.batches)+len(second.children) > 0 {
		t.Errorf("it started %v and %v", second.batches, second.children)
	}
	if by := r.step(second, "cell", "p1/c7").By; by.Run != "run1" || by.Workflow != "run1/p1" {
		t.Errorf("a cached cell was computed by %+v", by)
	}
}

// holdUntil makes one step last until another has begun.
func holdUntil(slow, other string) func(context.Context, *result, string) error {
	begun := make(chan struct{})
	return func(_ context.Context, _ *result, name string) error {
		switch name {
		case other:
			close(begun)
		case slow:
			select {
			case <-begun:
			case <-time.After(2 * time.Minute):
				return errors.New(other + " waited for " + slow)
			}
		}
		return nil
	}
}

func TestAStepStartsWhenItsInputsExistAndWaitsForNoOther(t *testing.T) {
	for name, lines := range map[string][]string{
		"in the same batch":        {"slow", "quick", "next: quick"},
		"in a child":               {"slow", "quick", "next p/x: quick"},
		"in the parent":            {"slow p/x", "quick p/x", "next: quick p/x"},
		"in a sibling":             {"slow p/x", "quick p/x", "next q/x: quick p/x"},
		"in a child already begun": {"slow p/x", "first q/x", "quick: first q/x", "next p/x: quick"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newToy(t)
			next, _, _ := strings.Cut(lines[len(lines)-1], ":")
			r.during = holdUntil(lines[0], next)
			if res := r.play(lines...); res.Run.Status != artifact.OK {
				t.Errorf("the run is %s: %v", res.Run.Status, res.Steps)
			}
		})
	}
}

func TestAPartThatWaitsForItsParentIsStartedAgain(t *testing.T) {
	r := newToy(t)
	res := r.play("first p/x", "between: first p/x", "last p/x: between")
	r.want(res, artifact.OK, "first 1, between 1, last 1")
	if got := must(count.From(t.Context(), res.Archive, "last", "p/x")); got != 3 {
		t.Errorf("the chain gave %d", got)
	}
}

func TestAPartMayHaveTheKindOfOneOfTheEnginesWorkflows(t *testing.T) {
	program := dag.Define("namesake", nil, func(g dag.Scope, kind string) {
		g.Add(toyStep{Kind: "join", In: []dag.Input[int]{count.Of(g.At("Part", "p").Workflow(kind).Cell(toyStep{Kind: "cell"}))}})
	})
	for _, kind := range []string{runWorkflow, pageWorkflow} {
		t.Run(kind, func(t *testing.T) {
			r := newRig(t, program)
			r.during = func(ctx context.Context, _ *result, _ string) error {
				if run := must(r.store.Run(ctx, "run1")); run.Status != artifact.Running {
					return fmt.Errorf("the run is already %s", run.Status)
				}
				return nil
			}
			r.want(r.execute(r.record(must(program.Plan(kind)))), artifact.OK, "cell 1, join 1")
		})
	}
}

func TestSlowStepsGetAnActivityEach(t *testing.T) {
	r := newToy(t)
	r.during = func(context.Context, *result, string) error {
		time.Sleep(2 * budget)
		return nil
	}
	res := r.play("slow a", "slow b", "slow c", "slow d", "slow e")
	r.want(res, artifact.OK, "slow 5")
	// The first batch begins one for each of the two slots, and gives back the rest.
	if len(res.batches) != 4 || slices.ContainsFunc(res.batches[1:], func(b []dag.ID) bool { return len(b) != 1 }) {
		t.Errorf("the batches were %v", res.batches)
	}
}

func (r *rig) wantSmall(res *result) {
	r.Helper()
	// These are the sizes at which Temporal starts to warn.
	if res.largest >= 256<<10 || res.longest >= 10_000 {
		r.Errorf("a payload had %d bytes, and a history %d events", res.largest, res.longest)
	}
}

func TestManyCellsStaySmall(t *testing.T) {
	r := newToy(t)
	res := r.play(toyGrid(1, 5000)...)
	r.want(res, artifact.OK, "load 1, prepare 1, cell 5000, join 1")
	r.wantJoin(res, 5000)
	r.wantSmall(res)
}

func TestManyPartsContinueAsNew(t *testing.T) {
	r := newToy(t)
	res := r.play(toyGrid(600, 1)...)
	r.want(res, artifact.OK, "load 1, prepare 600, cell 600, join 1")
	r.wantSmall(res)
	if res.continued == 0 || len(res.children) != 600 {
		t.Errorf("it continued as new %d times, and started %d children", res.continued, len(res.children))
	}
	g := must(must(toy.Plan(toyGrid(600, 1))).Graph(toy))
	details := contents("default", &artifact.Run{ID: "run1", Study: strings.Repeat("é", 30_000)}, g)
	if len(details) > 20_000 || strings.Count(details, "lineage)") != len(res.pages) {
		t.Errorf("the details have %d bytes, and link to %d of %d pages", len(details), strings.Count(details, "lineage)"), len(res.pages))
	}
}

func TestManyLongFailuresStaySmall(t *testing.T) {
	r := newToy(t)
	r.during = func(_ context.Context, _ *result, name string) error {
		if strings.HasPrefix(name, "cell") {
			return errors.New(strings.Repeat("<価>", 2000))
		}
		return nil
	}
	res := r.play(toyGrid(1, 650)...)
	r.want(res, artifact.Failed, "load 1, prepare 1, join 1")
	r.wantSmall(res)
	if size := len(strings.Join(res.failedAssets[""], `","`)); res.Cells().Failed != 650 || size == 0 || size > 2000 {
		t.Errorf("the cells are %+v, and FailedAssets has %d bytes of Temporal's 2 kB", res.Cells(), size)
	}
}

func TestEachPageLeadsFromItsCellsBackToTheStart(t *testing.T) {
	r := newToy(t)
	r.play(toyGrid(1, 2)...)
	r.during = failing("cell p1/c1")
	res := r.play(toyGrid(2, 2)...)
	digest := func(stage dag.Stage, path string) string {
		return r.step(res, stage, path).Outputs["count"].Digest.Short()
	}
	key := func(stage dag.Stage, path string) string { e, _ := res.Find(stage, path); return e.Key.Short() }
	for page, want := range map[string][]string{
		"run2/p0:lineage": {
			fmt.Sprintf("cell p0/c0: total 3; cached, computed by run run1; reads in 1 %s from prepare p0/all; key %s", digest("prepare", "p0/all"), key("cell", "p0/c0")),
			"prepare p0/all: total 2; cached, computed by run run1; reads in 1 " + digest("load", "") + " from load",
			"load: total 1; cached",
		},
		"run2/p1:lineage": {"cell p1/c0: total 3; computed by run run2;", "cell p1/c1: failed: out of order;", "load: total 1; cached"},
		"run2:lineage":    {"join: total 10; computed by run run2"},
	} {
		text := strings.Join(slices.Concat(res.pages[page].Cells, res.pages[page].Steps), "\n")
		for _, line := range want {
			if !strings.Contains(text, line) {
				t.Errorf("%s lacks %q:\n%s", page, line, text)
			}
		}
	}
}

func TestCodeSpans(t *testing.T) {
	// From CommonMark's rules for code spans.
	for text, want := range map[string]string{"a_b*c": "`a_b*c`", "a`b": "`` a`b ``", "a\nb": "`a b`", `a\`: "` a\\ `"} {
		if got := code(text); got != want {
			t.Errorf("code(%q) = %q, want %q", text, got, want)
		}
	}
}
