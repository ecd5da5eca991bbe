package activities

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

// A Manifest lists the steps of one attempt, each after those that it needs. It
// stands alone: reading it takes none of the code that built the graph.
type Manifest struct {
	Steps    []Entry  `json:"steps"`
	Warnings []string `json:"warnings,omitempty"`
}

// An Entry is one step of a manifest.
type Entry struct {
	dag.ID
	Place Place        `json:"place,omitzero"`
	State dag.State    `json:"state"`
	Key   artifact.Key `json:"key,omitempty"`
	Cause string       `json:"cause,omitempty"`
	// Needs holds indices into the manifest's steps.
	Needs []int `json:"needs,omitempty"`
	// Recipe is that of a step that failed, which has no record.
	Recipe *artifact.Recipe `json:"recipe,omitempty"`
}

func (g *graph) manifest(statuses []*dag.Status) *Manifest {
	m := &Manifest{Steps: make([]Entry, len(statuses))}
	index := make(map[*dag.Node]int, len(g.nodes))
	seen := map[artifact.Key]bool{}
	var warned warnings
	for i, st := range statuses {
		index[g.nodes[i]] = i
		e := Entry{ID: st.ID, Place: g.places[st.ID], State: st.State, Key: st.Step.Key, Cause: st.Cause}
		e.Needs = each(g.nodes[i].Needs(), func(n *dag.Node) int { return index[n] })
		switch {
		case st.State == dag.Failed:
			e.Recipe = &st.Step.Recipe
		case st.State.Done() && seen[e.Key]: // as where a sweep's points share a step
			e.State = dag.Cached
		case st.State.Done():
			seen[e.Key] = true
			warned.add(st)
		}
		m.Steps[i] = e
	}
	m.Warnings = warned.lines()
	return m
}

// warnings gathers steps' warnings, and folds those with the same words.
type warnings struct {
	texts []string
	steps map[string][]dag.ID
}

func (w *warnings) add(st *dag.Status) {
	texts := st.Step.Warnings
	if st.State == dag.Computed && st.Step.Replaces != "" {
		texts = append(slices.Clone(texts), st.Step.Replaces+", and was rebuilt from its inputs")
	}
	for _, text := range texts {
		if w.steps == nil {
			w.steps = map[string][]dag.ID{}
		}
		if w.steps[text] == nil {
			w.texts = append(w.texts, text)
		}
		w.steps[text] = append(w.steps[text], st.ID)
	}
}

func (w *warnings) lines() []string {
	return each(w.texts, func(text string) string {
		if steps := w.steps[text]; len(steps) > 1 {
			return fmt.Sprintf("%s and %d more: %s", steps[0], len(steps)-1, text)
		}
		step := w.steps[text][0]
		return fmt.Sprintf("%s: %s", step, strings.TrimPrefix(text, step.Path+": "))
	})
}

// CellCounts count the cells of a study's grid. A cell is failed also if a step
// before it failed. In a run that is not over, some are neither.
type CellCounts struct {
	Total  int `json:"total"`
	OK     int `json:"ok"`
	Failed int `json:"failed"`
}

// IsCell reports whether e is a fit of the study itself, and not of its sweep.
func (e Entry) IsCell() bool { return e.Stage == Fit && e.Place.Point == 0 }

// Cells counts the cells.
func (m *Manifest) Cells() (c CellCounts) {
	for _, e := range m.Steps {
		if !e.IsCell() {
			continue
		}
		c.Total++
		if e.State.Done() {
			c.OK++
		} else if e.State != dag.Pending {
			c.Failed++
		}
	}
	return c
}

// StepCounts count the steps of one stage.
type StepCounts struct {
	Computed int `json:"computed"`
	Cached   int `json:"cached"`
	Failed   int `json:"failed"`
	Skipped  int `json:"skipped,omitempty"`
	Pending  int `json:"pending,omitempty"`
}

// Total returns the number of steps.
func (c StepCounts) Total() int { return c.Computed + c.Cached + c.Failed + c.Skipped + c.Pending }

// Counts counts the steps of each stage.
func (m *Manifest) Counts() map[dag.Stage]StepCounts {
	counts := map[dag.Stage]StepCounts{}
	for _, e := range m.Steps {
		c := counts[e.Stage]
		switch e.State {
		case dag.Computed:
			c.Computed++
		case dag.Cached:
			c.Cached++
		case dag.Failed:
			c.Failed++
		case dag.Skipped:
			c.Skipped++
		case dag.Pending:
			c.Pending++
		}
		counts[e.Stage] = c
	}
	return counts
}

func (m *Manifest) status() artifact.Status {
	switch {
	case !slices.ContainsFunc(m.Steps, func(e Entry) bool { return !e.State.Done() }):
		return artifact.OK
	case m.Cells().OK == 0:
		return artifact.Failed
	default:
		return artifact.Partial
	}
}

// Find returns the step with the given stage and path.
func (m *Manifest) Find(stage dag.Stage, path string) (Entry, bool) {
	i := slices.IndexFunc(m.Steps, func(e Entry) bool { return e.Stage == stage && e.Path == path })
	if i < 0 {
		return Entry{}, false
	}
	return m.Steps[i], true
}

// Watch returns a function that gives the manifest of a run as it stands. Each
// call asks only about the steps that were not done at the last.
func (p *Plan) Watch(store *artifact.Store, run *artifact.Run) (func(context.Context) (*Manifest, error), error) {
	g, err := newGraph(p)
	if err != nil {
		return nil, err
	}
	s := &dag.Session{Store: store, Run: run.ID, Attempt: run.Attempt, Trust: true}
	return func(ctx context.Context) (*Manifest, error) {
		statuses, err := s.Resolve(ctx, g.nodes)
		if err != nil {
			return nil, err
		}
		return g.manifest(statuses), nil
	}, nil
}

// Preview says how each step would stand if the plan were run now.
func (p *Plan) Preview(ctx context.Context, store *artifact.Store) ([]*dag.Status, error) {
	g, err := newGraph(p)
	if err != nil {
		return nil, err
	}
	return (&dag.Session{Store: store, Attempt: -1}).Resolve(ctx, g.nodes)
}
