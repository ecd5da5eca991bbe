package dag

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// A Manifest lists the steps of one attempt, each after those that it needs. It
// stands alone: reading it takes none of the code that built the graph.
type Manifest struct {
	Steps    []Entry  `json:"steps"`
	Warnings []string `json:"warnings,omitempty"`
}

// An Entry is one step of a manifest.
type Entry struct {
	ID
	// Place is a JSON object with the value on each axis, whose name is in lower case.
	Place json.RawMessage `json:"place,omitempty"`
	Cell  bool            `json:"cell,omitempty"`
	// Workflow is the path of the part that the step belongs to.
	Workflow string       `json:"workflow,omitempty"`
	State    State        `json:"state"`
	Key      artifact.Key `json:"key,omitempty"`
	Cause    string       `json:"cause,omitempty"`
	// Passing is set if a step failed for a fault of the store or the workers.
	Passing bool `json:"passing,omitempty"`
	// Seconds is how long the step took when it was computed.
	Seconds float64 `json:"seconds,omitempty"`
	// Needs holds indices into the manifest's steps.
	Needs []int `json:"needs,omitempty"`
	// Recipe is that of a step that failed, which has no record.
	Recipe *artifact.Recipe `json:"recipe,omitempty"`
}

// outline returns the entries that follow from the wiring alone.
func (g *Graph) outline() []Entry {
	entries, index := make([]Entry, len(g.nodes)), make(map[*Node]int, len(g.nodes))
	for i, n := range g.nodes {
		index[n] = i
		e := Entry{ID: n.ID, Cell: n.cell, Workflow: n.scope.part.Path}
		if len(n.scope.place) > 0 {
			e.Place, _ = json.Marshal(n.scope.axes(strings.ToLower)) // Strings cannot fail.
		}
		for _, need := range n.needs {
			e.Needs = append(e.Needs, index[need])
		}
		entries[i] = e
	}
	return entries
}

func (g *Graph) manifest(statuses []*Status) *Manifest {
	m := &Manifest{Steps: slices.Clone(g.entries())}
	seen := make(map[artifact.Key]bool, len(statuses))
	var warned warnings
	for i, st := range statuses {
		e := &m.Steps[i]
		e.State, e.Key, e.Cause, e.Seconds = st.State, st.Step.Key, st.Cause, st.Step.By.Seconds
		switch {
		case st.State == Failed:
			e.Recipe, e.Passing = &st.Step.Recipe, st.Passing
		case st.State.Done() && seen[e.Key]: // as where a sweep's points share a step
			e.State = Cached
		case st.State.Done():
			seen[e.Key] = true
			warned.add(st)
		}
	}
	m.Warnings = warned.lines()
	return m
}

// warnings gathers steps' warnings, and folds those with the same words.
type warnings struct {
	texts []string
	steps map[string][]ID
}

func (w *warnings) add(st *Status) {
	texts := st.Step.Warnings
	if st.State == Computed && st.Step.Replaces != "" {
		texts = append(slices.Clone(texts), st.Step.Replaces+", and was rebuilt from its inputs")
	}
	for _, text := range texts {
		if w.steps == nil {
			w.steps = map[string][]ID{}
		}
		if w.steps[text] == nil {
			w.texts = append(w.texts, text)
		}
		w.steps[text] = append(w.steps[text], st.ID)
	}
}

func (w *warnings) lines() (lines []string) {
	for _, text := range w.texts {
		if steps := w.steps[text]; len(steps) > 1 {
			lines = append(lines, fmt.Sprintf("%s and %d more: %s", steps[0], len(steps)-1, text))
		} else {
			lines = append(lines, fmt.Sprintf("%s: %s", steps[0], strings.TrimPrefix(text, steps[0].Path+": ")))
		}
	}
	return lines
}

// CellCounts count a graph's cells. A cell is failed also if a step before it
// failed. In a run that is not over, some are neither.
type CellCounts struct {
	Total  int `json:"total"`
	OK     int `json:"ok"`
	Failed int `json:"failed"`
}

// Cells counts the cells.
func (m *Manifest) Cells() (c CellCounts) {
	for _, e := range m.Steps {
		if !e.Cell {
			continue
		}
		c.Total++
		if e.State.Done() {
			c.OK++
		} else if e.State != Pending {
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
func (m *Manifest) Counts() map[Stage]StepCounts {
	counts := map[Stage]StepCounts{}
	for _, e := range m.Steps {
		c := counts[e.Stage]
		switch e.State {
		case Computed:
			c.Computed++
		case Cached:
			c.Cached++
		case Failed:
			c.Failed++
		case Skipped:
			c.Skipped++
		case Pending:
			c.Pending++
		}
		counts[e.Stage] = c
	}
	return counts
}

// Stages returns the stages, by the longest chain of steps before their first.
func (m *Manifest) Stages() []Stage {
	var stages []Stage
	depths, first := make([]int, len(m.Steps)), map[Stage]int{}
	for i, e := range m.Steps {
		for _, j := range e.Needs {
			depths[i] = max(depths[i], depths[j]+1)
		}
		if _, ok := first[e.Stage]; !ok {
			first[e.Stage], stages = depths[i], append(stages, e.Stage)
		}
	}
	slices.SortStableFunc(stages, func(a, b Stage) int { return first[a] - first[b] })
	return stages
}

// Status says how an attempt with these steps ended. It has failed if no cell is
// done or, in a graph without cells, no step.
func (m *Manifest) Status() artifact.Status {
	cells := m.Cells()
	switch {
	case !slices.ContainsFunc(m.Steps, func(e Entry) bool { return !e.State.Done() }):
		return artifact.OK
	case slices.ContainsFunc(m.Steps, func(e Entry) bool { return e.State.Done() && (e.Cell || cells.Total == 0) }):
		return artifact.Partial
	default:
		return artifact.Failed
	}
}

// Find returns the step with the given stage and path.
func (m *Manifest) Find(stage Stage, path string) (Entry, bool) {
	i := slices.IndexFunc(m.Steps, func(e Entry) bool { return e.Stage == stage && e.Path == path })
	if i < 0 {
		return Entry{}, false
	}
	return m.Steps[i], true
}
