package lineage

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/factorial"
	"github.com/topogrid/topogrid/starter/internal/display"
	"github.com/topogrid/topogrid/starter/internal/findings"
)

// A Diff says how a second run differs from a first.
type Diff struct {
	Runs    [2]string           `json:"runs"`
	Steps   map[dag.Stage]Tally `json:"steps"`
	Changes []Change            `json:"changes"`
	// Results is nil unless both runs reached their models.
	Results *Results `json:"results"`
}

// A Tally counts one stage's steps.
type Tally struct {
	Same    int `json:"same"`
	Changed int `json:"changed"`
	Added   int `json:"added"`
	Removed int `json:"removed"`
}

// Results compare what two runs found.
type Results struct {
	Fingerprints [2]factorial.Fingerprint `json:"fingerprints"`
	Verdicts     [2]verdict.Code          `json:"verdicts"`
	// Shared counts the cells of both runs, Differ those whose row differs, and
	// Flipped those whose p_robust crosses 0.05.
	Shared  int `json:"cells_shared"`
	Differ  int `json:"cells_differ"`
	Flipped int `json:"cells_flipped"`
	// Largest is the cell whose p_robust moved most.
	Largest *Move `json:"largest_move,omitempty"`
}

// A Move is a cell's p_robust in the two runs.
type Move struct {
	Cell    string     `json:"cell"`
	PRobust [2]float64 `json:"p_robust"`
}

// Compare explains b against a.
func Compare(ctx context.Context, a, b activities.Archive) (*Diff, error) {
	d := &Diff{Runs: [2]string{a.Run.ID, b.Run.ID}, Steps: map[dag.Stage]Tally{}, Changes: []Change{}}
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
	for id := range first.byID {
		t := d.Steps[id.Stage]
		t.Removed++
		d.Steps[id.Stage] = t
	}
	var err error
	if d.Results, err = compareResults(ctx, [2]activities.Archive{a, b}); errors.Is(err, activities.ErrNoStep) {
		return d, nil
	}
	return d, err
}

func outcome(e activities.Entry) string {
	if e.State.Done() {
		return "done"
	}
	return string(e.State)
}

func differences(ctx context.Context, a, b activities.Archive, before, after activities.Entry) (reasons []string, err error) {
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

func compareResults(ctx context.Context, runs [2]activities.Archive) (*Results, error) {
	r := new(Results)
	var rows [2][]activities.Cell
	for i, run := range runs {
		found, err := run.Findings(ctx)
		if err != nil {
			return nil, err
		}
		r.Fingerprints[i], r.Verdicts[i] = found.Tables.Fingerprint, found.Evidence.Verdict.Code
		if rows[i], err = run.CellRows(ctx); err != nil {
			return nil, err
		}
	}
	first := map[string]activities.Cell{}
	for _, c := range rows[0] {
		first[c.Path()] = c
	}
	largest := 0.0
	for _, after := range rows[1] {
		before, shared := first[after.Path()]
		if !shared {
			continue
		}
		if r.Shared++; before != after {
			r.Differ++
		}
		if before.Error != "" || after.Error != "" {
			continue
		}
		if (before.PRobust < 0.05) != (after.PRobust < 0.05) {
			r.Flipped++
		}
		if move := math.Abs(after.PRobust - before.PRobust); move > largest {
			largest, r.Largest = move, &Move{after.Path(), [2]float64{before.PRobust, after.PRobust}}
		}
	}
	return r, nil
}

// Write words the differences stage by stage, and then those of the results.
func (d *Diff) Write(b *strings.Builder) {
	fmt.Fprintf(b, "From run %s to run %s\n\n", d.Runs[0], d.Runs[1])
	for _, stage := range activities.Stages() {
		t, ok := d.Steps[stage]
		if !ok {
			continue
		}
		var parts []string
		for i, n := range []int{t.Changed, t.Added, t.Removed, t.Same} {
			if n > 0 {
				parts = append(parts, fmt.Sprintf("%d %s", n, []string{"changed", "added", "removed", "the same"}[i]))
			}
		}
		fmt.Fprintf(b, "%-9s %s\n", stage, strings.Join(parts, ", "))
		writeReasons(b, stage, d.Changes)
	}
	r := d.Results
	if r == nil {
		b.WriteString("\nOne of the runs has not reached its models, so there are no results to compare.\n")
		return
	}
	fmt.Fprintf(b, "\n%d of the %d cells that both runs have differ.\n", r.Differ, r.Shared)
	if r.Largest != nil {
		fmt.Fprintf(b, "p_robust crosses 0.05 in %d, and moves most in %s: %.3g → %.3g.\n", r.Flipped, r.Largest.Cell, r.Largest.PRobust[0], r.Largest.PRobust[1])
	}
	rows := [][]string{{"", "first", "second"}}
	for _, m := range factorial.Measures() {
		rows = append(rows, []string{m.Label, findings.Show(m, m.In(r.Fingerprints[0])), findings.Show(m, m.In(r.Fingerprints[1]))})
	}
	b.WriteString("\n")
	display.Columns(b, append(rows, []string{"verdict", string(r.Verdicts[0]), string(r.Verdicts[1])}))
}
