package activities

import (
	"strings"
	"unicode/utf8"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

// These are the payloads of the deprecated [Activities], and serve nothing else.

// An Attempt is one try at a run: the first, or a resume.
type Attempt struct {
	Run    string       `json:"run"`
	Number int          `json:"attempt"`
	Plan   artifact.Ref `json:"plan"`
}

// A Task asks for one step.
type Task struct {
	Attempt
	Step dag.ID `json:"step"`
}

// A Level is a kind of scope. It is also the name of the workflow that runs one.
type Level string

// The levels, outermost first.
const (
	StudyLevel   Level = "Study"
	PointLevel   Level = "SweepPoint"
	PanelLevel   Level = "Panel"
	VariantLevel Level = "Variant"
)

// A Scope is the part of a graph that one workflow runs.
type Scope struct {
	Place
	// Stages and Levels list the kinds of step and of child that it has.
	Stages []dag.Stage `json:"stages"`
	Levels []Level     `json:"levels,omitempty"`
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

// An Ending says how the study's workflow came to its end.
type Ending struct {
	Attempt
	Cancelled bool `json:"cancelled,omitempty"`
	// Cause is the error that stopped it early, if one did.
	Cause string `json:"cause,omitempty"`
}

// An Outcome is the result of an attempt.
type Outcome struct {
	Status artifact.Status `json:"status"`
	Cells  CellCounts      `json:"cells"`
}

// A Receipt is a step's lineage in brief, as Temporal's UI shows it. Digests
// are shortened and long lists cut; the step's record has all of them.
type Receipt struct {
	Step    dag.ID            `json:"step"`
	Asset   string            `json:"asset,omitempty"`
	State   dag.State         `json:"state"`
	Cause   string            `json:"cause,omitempty"`
	Key     artifact.Key      `json:"key,omitempty"`
	Inputs  map[string]string `json:"inputs,omitempty"`
	Params  map[string]string `json:"params,omitempty"`
	Outputs map[string]string `json:"outputs,omitempty"`
	// ComputedBy is the ID of the workflow that computed the step.
	ComputedBy string `json:"computed_by,omitempty"`
}

// OmittedKey is the name under which a Receipt's list says how much of it was cut.
const OmittedKey = "…"

// BriefCause cuts a cause to a length that a batch of them can carry.
func BriefCause(cause string) string {
	size := 0 // in JSON, at most
	for i, r := range cause {
		if size += utf8.RuneLen(r); r < ' ' || strings.ContainsRune("\"\\<>&\u2028\u2029\ufffd", r) {
			size += len(`u0000`)
		}
		if size > 800 {
			return cause[:i] + "…"
		}
	}
	return cause
}
