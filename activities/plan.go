package activities

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/study"
)

// A Plan is all that a worker needs to build a run's graph. It is stored as a
// blob, so that only its digest passes through Temporal.
type Plan struct {
	// Points holds the study, and then each point of its sweep.
	Points    []Point `json:"points"`
	Synthetic bool    `json:"synthetic,omitempty"`
	// Notes say what was found in the files, and what was left out.
	Notes []string               `json:"notes,omitempty"`
	Code  map[dag.Stage]dag.Code `json:"code"`
}

// A Point is a study whose quarters and assets are filled in, with its files.
type Point struct {
	Study study.Study `json:"study"`
	// Values are the sweep's values here, one for each axis.
	Values []string `json:"values,omitempty"`
	Units  []Unit   `json:"units"`
}

// A Unit is a set of files that must be read together because they share an
// asset. Most hold one file and one asset.
type Unit struct {
	Name   string   `json:"name"`
	Assets []string `json:"assets"`
	Files  []File   `json:"files"`
}

// A File is an input file in the store.
type File struct {
	Source barfile.Source `json:"source"`
	Ref    artifact.Ref   `json:"ref"`
}

// Save stores the plan.
func (p *Plan) Save(ctx context.Context, store *artifact.Store) (artifact.Ref, error) {
	return putJSON(ctx, store, p)
}

func putJSON[T any](ctx context.Context, store *artifact.Store, v T) (artifact.Ref, error) {
	data, err := json.Marshal(v)
	if err != nil {
		return artifact.Ref{}, err
	}
	return store.Put(ctx, data)
}

// LoadPlan reads a stored plan.
func LoadPlan(ctx context.Context, store *artifact.Store, ref artifact.Ref) (*Plan, error) {
	data, err := store.Get(ctx, ref)
	if err != nil {
		return nil, fmt.Errorf("read the run's plan from %s: %w", store.URL(), err)
	}
	p := new(Plan)
	return p, json.Unmarshal(data, p)
}

// CodeChanges says how this program's code differs from the plan's.
func (p *Plan) CodeChanges() ([]string, error) {
	own, err := Code()
	if err != nil {
		return nil, err
	}
	var changes []string
	seen := map[string]bool{}
	for _, stage := range Stages() {
		for _, change := range p.Code[stage].Changes(own[stage]) {
			if !seen[change] {
				seen[change] = true
				changes = append(changes, strings.Replace(change, "code of activities", "code of the "+string(stage)+" step", 1))
			}
		}
	}
	return changes, nil
}
