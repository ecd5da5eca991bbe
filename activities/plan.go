package activities

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/signal"
	"github.com/topogrid/topogrid/pkg/study"
)

// A Plan holds the settings of [Study]: all that its graph is built from.
type Plan struct {
	// Points holds the study, and then each point of its sweep.
	Points    []Point `json:"points"`
	Synthetic bool    `json:"synthetic,omitempty"`
	// Notes say what was found in the files, and what was left out.
	Notes []string `json:"notes,omitempty"`
	// Code is the [dag.Plan]'s, for [Plan.Save] and from [LoadPlan]. Study ignores it.
	Code map[dag.Stage]dag.Code `json:"code,omitempty"`

	funcs map[string]signal.Func `key:"-"` // set by the program that [WithSignals] gives
}

// A Point is a study whose quarters and assets are filled in, with its files.
type Point struct {
	Study study.Study `json:"study"`
	// Values are the sweep's values here, one for each axis.
	Values []string `json:"values,omitempty"`
	Units  []Unit   `json:"units"`
	// Own goes by the key in the study file, such as signals.reversal.
	Own map[string]Own `json:"own,omitempty"`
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

// LoadPlan reads the stored plan of a run of the study.
func LoadPlan(ctx context.Context, store *artifact.Store, ref artifact.Ref) (*Plan, error) {
	stored, err := dag.LoadPlan(ctx, store, ref)
	if err != nil {
		return nil, err
	}
	p := new(Plan)
	if err := json.Unmarshal(stored.Settings, p); err != nil || len(p.Points) == 0 {
		return nil, fmt.Errorf("%w %q: the run is not one of the study", dag.ErrUnknownProgram, stored.Program)
	}
	p.Code = stored.Code
	return p, nil
}
