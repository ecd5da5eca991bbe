package engine

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/topogrid/topogrid/pkg/dag"
)

const count dag.Output[int] = "count"

// A toyStep gives one more than the sum of the inputs that it has.
type toyStep struct {
	In   []dag.Input[int]
	Name string
	Kind dag.Stage
}

func (s toyStep) Stage() dag.Stage { return s.Kind }

func (s toyStep) Run(ctx context.Context, job *dag.Job) error {
	if r := ctx.Value(resultKey{}).(*result); r.rig.during != nil {
		if err := r.rig.during(ctx, r, s.Name); err != nil {
			return err
		}
	}
	total := 1
	for _, in := range s.In {
		if in.Absent(job) == "" {
			n, err := in.Load(ctx, job)
			if err != nil {
				return err
			}
			total += n
		}
	}
	job.Summarize(fmt.Sprint("total ", total))
	return count.Save(ctx, job, total)
}

// toy wires lines such as "cell p/q/x: load p, ?load r". The last part of a path
// names the step, those before it are workflows, and ? marks an optional input.
var toy = dag.Define("toy", nil, func(root dag.Scope, lines []string) {
	for _, line := range lines {
		name, needs, _ := strings.Cut(line, ": ")
		stage, path, _ := strings.Cut(name, " ")
		g, step := root, toyStep{Name: name, Kind: dag.Stage(stage)}
		for parts := strings.Split(path, "/"); path != "" && len(parts) > 0; parts = parts[1:] {
			if g = g.At("Part", parts[0]); len(parts) > 1 {
				g = g.Workflow("Part")
			}
		}
		for need := range strings.SplitSeq(needs, ", ") {
			need, optional := strings.CutPrefix(need, "?")
			stage, path, _ := strings.Cut(need, " ")
			if from := root.Find(dag.Stage(stage), path); optional {
				step.In = append(step.In, count.Maybe(from))
			} else if need != "" {
				step.In = append(step.In, count.Of(from))
			}
		}
		if stage == "cell" {
			g.Cell(step)
		} else {
			g.Add(step)
		}
	}
})

// toyGrid has a load, then in each part a prepare and its cells, then a join.
// Each cell gives 3.
func toyGrid(parts, cells int) []string {
	lines, all := []string{"load"}, []string{}
	for p := range parts {
		lines = append(lines, fmt.Sprintf("prepare p%d/all: load", p))
		for c := range cells {
			lines = append(lines, fmt.Sprintf("cell p%d/c%d: prepare p%[1]d/all", p, c))
			all = append(all, fmt.Sprintf("?cell p%d/c%d", p, c))
		}
	}
	return append(lines, "join: "+strings.Join(all, ", "))
}

func newToy(t *testing.T) *rig { return newRig(t, toy) }

func (r *rig) play(lines ...string) *result { return r.execute(r.record(must(toy.Plan(lines)))) }

func (r *rig) wantJoin(res *result, cells int) {
	r.Helper()
	if got, err := count.From(r.Context(), res.Archive, "join", ""); got != 1+3*cells {
		r.Errorf("the join gave %d, %v; want the sum of %d cells", got, err, cells)
	}
}
