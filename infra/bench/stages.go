package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/topogrid/topogrid/pkg/artifact"
)

func (b *bench) stages(ctx context.Context) ([]line, error) {
	o, err := b.demoOnce(ctx)
	if err != nil {
		return nil, err
	}
	b.notes = append(b.notes, "`stages`: where the cold demo's time goes.\n")
	return nil, b.noteStages(ctx, o)
}

// noteStages sums the step records of a cold run by stage. They hold elapsed
// time, so a step that waited for a core makes the rest look smaller than it is.
func (b *bench) noteStages(ctx context.Context, o *outcome) error {
	store, err := artifact.Open(ctx, filepath.Join(o.dir, ".topogrid", "store"))
	if err != nil {
		return err
	}
	defer store.Close()
	objects, err := store.Objects(ctx, "steps/")
	if err != nil {
		return err
	}
	spent, steps, rest := map[string]time.Duration{}, map[string]int{}, o.cpu
	for _, object := range objects {
		step, err := store.Step(ctx, object.Key())
		if err != nil {
			return err
		}
		spent[step.Stage] += seconds(step.By.Seconds)
		steps[step.Stage]++
		rest -= seconds(step.By.Seconds)
	}
	var cells [][]string
	for _, stage := range largestFirst(spent) {
		d, n := spent[stage], steps[stage]
		cells = append(cells, []string{stage, count(n), duration(d), duration(d / time.Duration(n))})
	}
	cells = append(cells,
		[]string{"Temporal and the starter, at least", "", duration(max(0, rest)), ""},
		[]string{fmt.Sprintf("the process's CPU time, in %s", duration(o.wall)), count(len(objects)), duration(o.cpu), ""})
	b.notes = append(b.notes, table([]string{"stage", "steps", "time", "each"}, cells))
	return nil
}

func largestFirst[V cmp.Ordered](m map[string]V) []string {
	return slices.SortedFunc(maps.Keys(m), func(a, b string) int { return cmp.Or(cmp.Compare(m[b], m[a]), cmp.Compare(a, b)) })
}
