package engine

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/dag"
)

// A question asks what is ready in a part, besides what is running there.
type question struct {
	cursor
	Busy     []int    `json:"busy,omitempty"`
	Children []string `json:"children,omitempty"`
	// Alone lists the steps that must have a batch to themselves.
	Alone []int `json:"alone,omitempty"`
	// Room is how many more batches and children may start.
	Room int `json:"room"`
}

// An answer says what to start.
type answer struct {
	Batches  []batch `json:"batches,omitempty"`
	Children []child `json:"children,omitempty"`
	// Elsewhere is set if a step waits for one that another workflow will end.
	Elsewhere bool `json:"waits_elsewhere,omitempty"`

	// The rest is given only when the part has nothing to start or wait for.
	Failed       int      `json:"failed,omitempty"`
	FirstFailure string   `json:"first_failure,omitempty"`
	FailedCells  []string `json:"failed_cells,omitempty"` // by their path within their part
}

// A batch holds steps for one activity, each after those of them that it needs.
type batch struct {
	Stage   dag.Stage `json:"stage"`
	Summary string    `json:"summary"`
	Steps   []int     `json:"steps"`
	seconds float64
}

// A child is a part with a step that is ready.
type child struct {
	Kind  string            `json:"kind"`
	Path  string            `json:"path"`
	Place map[string]string `json:"place"`
	First int               `json:"first"`
}

func (s *servant) ask(ctx context.Context, q question) (next answer, err error) {
	err = s.try(ctx, maxTries, func(ctx context.Context, _ bool) error {
		x, err := s.matching(ctx, q.attempt)
		if err == nil {
			next, err = x.plan(ctx, q)
		}
		return err
	})
	return next, err
}

func (x *session) plan(ctx context.Context, q question) (next answer, err error) {
	part := x.Part(q.Part)
	busy := x.set(q.Busy)
	own := slices.DeleteFunc(slices.Clone(part.Nodes), func(n *dag.Node) bool { return busy[n] })
	idle := slices.DeleteFunc(slices.Clone(part.Parts), func(p *dag.Part) bool { return slices.Contains(q.Children, p.Path) })
	// One glance serves all: nodes holds the part's own steps, and then each idle child's.
	nodes, bounds := slices.Clone(own), []int{len(own)}
	for _, p := range idle {
		nodes = append(nodes, p.All()...)
		bounds = append(bounds, len(nodes))
	}
	statuses, err := x.Glance(ctx, nodes)
	if err != nil {
		return next, err
	}

	next.Batches = x.pack(own, statuses, q)
	waiting := slices.Clone(statuses[:len(own)])
	here := make(map[*dag.Node]bool, len(part.Nodes)) // whose end this workflow will hear of
	for _, n := range part.Nodes {
		here[n] = true
	}
	for i, p := range idle {
		start, end := bounds[i], bounds[i+1]
		if first := slices.IndexFunc(statuses[start:end], ready); first >= 0 && len(next.Batches)+len(next.Children) < q.Room {
			next.Children = append(next.Children, child{typeOf(p), p.Path, p.Place, x.number[nodes[start+first]]})
			continue
		}
		waiting = append(waiting, statuses[start:end]...)
		for _, n := range nodes[start:end] {
			here[n] = true
		}
	}
	next.Elsewhere = slices.ContainsFunc(waiting, func(st *dag.Status) bool {
		return st.State == dag.Pending && slices.ContainsFunc(st.Waits, func(n *dag.Node) bool { return !here[n] })
	})
	if q.Room == maxRunning && len(next.Batches)+len(next.Children) == 0 {
		next.tally(part, nodes, statuses)
	}
	return next, nil
}

// typeOf returns the type of a part's workflow, which must be none of the engine's own.
func typeOf(p *dag.Part) string {
	if p.Kind == runWorkflow || p.Kind == pageWorkflow {
		return p.Kind + " part"
	}
	return p.Kind
}

func ready(st *dag.Status) bool { return st.State == dag.Pending && len(st.Waits) == 0 }

func (x *session) set(numbers []int) map[*dag.Node]bool {
	set := make(map[*dag.Node]bool, len(numbers))
	for _, n := range x.nodes(numbers) {
		set[n] = true
	}
	return set
}

const maxBatch = 250

// pack fills batches with the steps that are ready, and with those that wait only
// for steps of one batch. A stage of unknown pace is taken to be quick: if it is
// not, the batch gives back what it has not begun.
func (x *session) pack(nodes []*dag.Node, statuses []*dag.Status, q question) []batch {
	var batches []batch
	in := map[*dag.Node]int{} // each step's batch
	alone, open := x.set(q.Alone), -1
	for i, n := range nodes {
		// A ready step joins the latest batch, and one that waits joins that of its needs.
		st, at := statuses[i], open
		if st.State != dag.Pending || st.MayWaitMore {
			continue
		}
		for j, need := range st.Waits {
			if b, ok := in[need]; ok && (j == 0 || b == at) {
				at = b
			} else {
				at = -1
				break
			}
		}
		seconds := q.Pace[n.Stage]
		if alone[n] {
			seconds = 2 * budget.Seconds()
		}
		if at < 0 || len(batches[at].Steps) == maxBatch || batches[at].seconds+seconds > budget.Seconds() {
			if !ready(st) || len(batches) == q.Room {
				continue
			}
			at, open, batches = len(batches), len(batches), append(batches, batch{Stage: n.Stage, Summary: brief(n.String(), 200)})
		}
		b := &batches[at]
		in[n], b.Steps, b.seconds = at, append(b.Steps, x.number[n]), b.seconds+seconds
	}
	for i, b := range batches {
		if len(b.Steps) > 1 {
			batches[i].Summary += fmt.Sprintf(" and %d more", len(b.Steps)-1)
		}
	}
	return batches
}

// label returns a step's path within its own part, which is p or lies beneath it.
func label(p *dag.Part, n *dag.Node) string {
	for _, child := range p.Parts {
		if strings.HasPrefix(n.Path, child.Path+"/") {
			return label(child, n)
		}
	}
	return strings.TrimPrefix(n.Path, p.Path+"/")
}

// tally counts failures, and keeps as many cells as a search attribute holds.
func (a *answer) tally(part *dag.Part, nodes []*dag.Node, statuses []*dag.Status) {
	size := 0
	for i, st := range statuses {
		if st.State == dag.Failed {
			if a.Failed++; a.Failed == 1 {
				a.FirstFailure = brief(fmt.Sprintf("%s: %s", st.ID, st.Cause), maxCause)
			}
		}
		if !nodes[i].IsCell() || st.State != dag.Failed && st.State != dag.Skipped {
			continue
		}
		if name := label(part, nodes[i]); size+len(name) < 1500 && !slices.Contains(a.FailedCells, name) {
			a.FailedCells, size = append(a.FailedCells, name), size+len(name)+3
		}
	}
}
