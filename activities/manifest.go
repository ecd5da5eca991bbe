package activities

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

// A Manifest is a [dag.Manifest] whose steps have their places in the study's grid.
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
	// Passing is set if a step failed for a fault of the store or the workers.
	Passing bool `json:"passing,omitempty"`
	// Needs holds indices into the manifest's steps.
	Needs []int `json:"needs,omitempty"`
	// Recipe is that of a step that failed, which has no record.
	Recipe *artifact.Recipe `json:"recipe,omitempty"`
}

func manifestOf(m *dag.Manifest) *Manifest {
	if m == nil {
		return nil
	}
	return &Manifest{Warnings: m.Warnings, Steps: each(m.Steps, func(e dag.Entry) Entry {
		return Entry{ID: e.ID, Place: placeOf(e.Place), State: e.State, Key: e.Key, Cause: e.Cause, Passing: e.Passing, Needs: e.Needs, Recipe: e.Recipe}
	})}
}

// placeOf reads what it can: a program's own steps may have other axes, or none.
func placeOf(axes json.RawMessage) Place {
	var at struct {
		Place
		Sweep string
	}
	if _ = json.Unmarshal(axes, &at); at.Sweep != "" {
		at.Point, _ = strconv.Atoi(strings.TrimPrefix(at.Sweep, "sweep-"))
	}
	return at.Place
}

func (e Entry) plain() dag.Entry {
	return dag.Entry{ID: e.ID, Cell: e.IsCell(), State: e.State, Key: e.Key, Cause: e.Cause, Needs: e.Needs, Recipe: e.Recipe}
}

func (m *Manifest) plain() *dag.Manifest {
	return &dag.Manifest{Steps: each(m.Steps, Entry.plain), Warnings: m.Warnings}
}

// IsCell reports whether e is a fit of the study itself, and not of its sweep.
func (e Entry) IsCell() bool { return e.Stage == Fit && e.Place.Point == 0 }

type (
	// CellCounts count the cells of a study's grid.
	CellCounts dag.CellCounts
	// StepCounts count the steps of one stage.
	StepCounts dag.StepCounts
)

// Total returns the number of steps.
func (c StepCounts) Total() int { return dag.StepCounts(c).Total() }

// Cells counts the cells.
func (m *Manifest) Cells() CellCounts { return CellCounts(m.plain().Cells()) }

// Counts counts the steps of each stage.
func (m *Manifest) Counts() map[dag.Stage]StepCounts {
	counts := map[dag.Stage]StepCounts{}
	for stage, c := range m.plain().Counts() {
		counts[stage] = StepCounts(c)
	}
	return counts
}

// Stages returns the stages, upstream first.
func (m *Manifest) Stages() []dag.Stage { return m.plain().Stages() }

// Find returns the step with the given stage and path.
func (m *Manifest) Find(stage dag.Stage, path string) (Entry, bool) {
	i := slices.IndexFunc(m.Steps, func(e Entry) bool { return e.Stage == stage && e.Path == path })
	if i < 0 {
		return Entry{}, false
	}
	return m.Steps[i], true
}
