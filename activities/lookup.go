package activities

import (
	"context"
	"fmt"
	"slices"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

// pageSize keeps answers far below Temporal's limit on a payload.
const pageSize = 100

// page returns one page of items, and where the next starts, or 0.
func page[T any](items []T, from int) (_ []T, next int) {
	items = items[min(from, len(items)):]
	if len(items) > pageSize {
		return items[:pageSize], from + pageSize
	}
	return items, 0
}

// A StepQuery asks how a scope's steps of some stages stand.
type StepQuery struct {
	Attempt
	Scope  Place       `json:"scope"`
	Stages []dag.Stage `json:"stages"`
	From   int         `json:"from,omitempty"`
}

// A StepPage answers a StepQuery.
type StepPage struct {
	Steps []Receipt `json:"steps"`
	Next  int       `json:"next,omitempty"`
}

// Lookup asks the cache about a batch of steps.
func (a *Activities) Lookup(ctx context.Context, q StepQuery) (StepPage, error) {
	defer heartbeat(ctx)()
	s, in, err := a.scope(ctx, q.Attempt, q.Scope)
	if err != nil {
		return StepPage{}, err
	}
	nodes := slices.DeleteFunc(slices.Clone(in.nodes), func(n *dag.Node) bool { return !slices.Contains(q.Stages, n.Stage) })
	nodes, next := page(nodes, q.From)
	statuses, err := s.Resolve(ctx, nodes)
	if err != nil {
		return StepPage{}, classify(err)
	}
	return StepPage{Next: next, Steps: each(statuses, s.receipt)}, nil
}

// A BranchQuery asks how a scope's children of one level stand.
type BranchQuery struct {
	Attempt
	Scope Place `json:"scope"`
	Level Level `json:"level"`
	From  int   `json:"from,omitempty"`
}

// A BranchPage answers a BranchQuery.
type BranchPage struct {
	Branches []Branch `json:"branches"`
	Next     int      `json:"next,omitempty"`
}

// A Branch is a child scope, with its steps counted by state.
type Branch struct {
	Scope Scope             `json:"scope"`
	Steps map[dag.State]int `json:"steps"`
	// ComputedBy is the workflow that computed the first step, if that is done.
	ComputedBy string `json:"computed_by,omitempty"`
}

// Branches asks the cache about whole subtrees, so that no workflow starts for
// one that has nothing to compute.
func (a *Activities) Branches(ctx context.Context, q BranchQuery) (BranchPage, error) {
	defer heartbeat(ctx)()
	s, in, err := a.scope(ctx, q.Attempt, q.Scope)
	if err != nil {
		return BranchPage{}, err
	}
	children, next := page(slices.DeleteFunc(slices.Clone(in.branches), func(b *scope) bool { return b.level != q.Level }), q.From)
	nodes := each(children, (*scope).all)
	statuses, err := s.Resolve(ctx, slices.Concat(nodes...))
	if err != nil {
		return BranchPage{}, classify(err)
	}
	answer := BranchPage{Next: next}
	for i, child := range children {
		b := Branch{Scope: child.Scope, Steps: map[dag.State]int{}, ComputedBy: statuses[0].Step.By.Workflow}
		for _, st := range statuses[:len(nodes[i])] {
			b.Steps[st.State]++
		}
		answer.Branches, statuses = append(answer.Branches, b), statuses[len(nodes[i]):]
	}
	return answer, nil
}

func (a *Activities) scope(ctx context.Context, at Attempt, place Place) (*session, *scope, error) {
	s, err := a.matching(ctx, at)
	if err != nil {
		return nil, nil, err
	}
	in := s.scopes[place]
	if in == nil {
		return nil, nil, classify(fmt.Errorf("the run's plan has no part %q", place.Path()))
	}
	return s, in, nil
}

// NoteFailures stores why steps failed. The fan-in and `starter status` read
// the causes there, so none has to travel up through the workflows.
func (a *Activities) NoteFailures(ctx context.Context, at Attempt, failures []artifact.Failure) error {
	defer heartbeat(ctx)()
	return classify(a.store.PutFailures(ctx, at.Run, at.Number, failures))
}
