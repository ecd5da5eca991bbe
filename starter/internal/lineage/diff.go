package lineage

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/dag"
)

// A Diff says how a second run differs from a first.
type Diff struct {
	Runs    [2]string           `json:"runs"`
	Steps   map[dag.Stage]Tally `json:"steps"`
	Changes []Change            `json:"changes"`

	stages []dag.Stage
}

// A Tally counts one stage's steps.
type Tally struct {
	Same    int `json:"same"`
	Changed int `json:"changed"`
	Added   int `json:"added"`
	Removed int `json:"removed"`
}

// Compare explains b against a.
func Compare(ctx context.Context, a, b dag.Archive) (*Diff, error) {
	d := &Diff{Runs: [2]string{a.Run.ID, b.Run.ID}, Steps: map[dag.Stage]Tally{}, Changes: []Change{}, stages: b.Stages()}
	first := newIndex(a)
	for _, after := range b.Steps {
		t := d.Steps[after.Stage]
		before, shared := first.byID[after.ID]
		delete(first.byID, after.ID)
		switch {
		case !shared:
			t.Added++
		case before.Key == after.Key && outcome(before) == outcome(after):
			t.Same++
		default:
			t.Changed++
			reasons, err := differences(ctx, a, b, before, after)
			if err != nil {
				return nil, err
			}
			d.Changes = append(d.Changes, Change{after.ID, reasons})
		}
		d.Steps[after.Stage] = t
	}
	for _, stage := range a.Stages() {
		if !slices.Contains(d.stages, stage) {
			d.stages = append(d.stages, stage)
		}
	}
	for id := range first.byID {
		t := d.Steps[id.Stage]
		t.Removed++
		d.Steps[id.Stage] = t
	}
	return d, nil
}

func outcome(e dag.Entry) string {
	if e.State.Done() {
		return "done"
	}
	return string(e.State)
}

func differences(ctx context.Context, a, b dag.Archive, before, after dag.Entry) (reasons []string, err error) {
	was, errA := record(ctx, a, before)
	is, errB := record(ctx, b, after)
	if was != nil && is != nil {
		reasons = dag.Explain(was.Recipe, is.Recipe, true)
	}
	if outcome(before) != outcome(after) {
		reasons = append(reasons, outcome(before)+" → "+outcome(after))
	}
	if reasons == nil {
		reasons = []string{"its key changed"}
	}
	return reasons, errors.Join(errA, errB)
}

// Write words the differences stage by stage.
func (d *Diff) Write(b *strings.Builder) {
	fmt.Fprintf(b, "From run %s to run %s\n\n", d.Runs[0], d.Runs[1])
	for _, stage := range d.stages {
		t := d.Steps[stage]
		var parts []string
		for i, n := range []int{t.Changed, t.Added, t.Removed, t.Same} {
			if n > 0 {
				parts = append(parts, fmt.Sprintf("%d %s", n, []string{"changed", "added", "removed", "the same"}[i]))
			}
		}
		fmt.Fprintf(b, "%-9s %s\n", stage, strings.Join(parts, ", "))
		writeReasons(b, stage, d.Changes)
	}
}
