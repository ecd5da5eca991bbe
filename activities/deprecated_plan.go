package activities

import (
	"context"
	"encoding/json"
	"slices"
	"sync"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/study"
)

// stored returns p as the engine stores it.
func (p *Plan) stored() (*dag.Plan, error) {
	settings := *p
	settings.Code = nil
	text, err := json.Marshal(settings)
	return &dag.Plan{Program: Study.Name(), Settings: text, Code: p.Code, Platform: dag.Platform()}, err
}

func (p *Plan) graph() (*dag.Graph, error) {
	stored, err := p.stored()
	if err != nil {
		return nil, err
	}
	return stored.Graph(Study)
}

// Save stores the plan.
//
// Deprecated: Use Study.Plan and [dag.Plan.Save].
func (p *Plan) Save(ctx context.Context, store *artifact.Store) (artifact.Ref, error) {
	stored, err := p.stored()
	if err != nil {
		return artifact.Ref{}, err
	}
	return stored.Save(ctx, store)
}

// CodeChanges says how this program's code differs from the plan's.
//
// Deprecated: Use [dag.Graph.Changes].
func (p *Plan) CodeChanges() ([]string, error) {
	g, err := p.graph()
	if err != nil {
		return nil, err
	}
	return g.Changes(), nil
}

// Watch returns a function that gives the manifest of a run as it stands.
//
// Deprecated: Use [dag.Graph.Watch].
func (p *Plan) Watch(store *artifact.Store, run *artifact.Run) (func(context.Context) (*Manifest, error), error) {
	g, err := p.graph()
	if err != nil {
		return nil, err
	}
	watch := g.Watch(store, run)
	return func(ctx context.Context) (*Manifest, error) {
		m, err := watch(ctx)
		return manifestOf(m), err
	}, nil
}

// Preview says how each step would stand if the plan were run now.
//
// Deprecated: Use [dag.Graph.Preview].
func (p *Plan) Preview(ctx context.Context, store *artifact.Store) ([]*dag.Status, error) {
	g, err := p.graph()
	if err != nil {
		return nil, err
	}
	return g.Preview(ctx, store)
}

// Root returns the scope of the whole run.
//
// Deprecated: Use [dag.Graph.Part].
func (p *Plan) Root() (Scope, error) {
	g, err := p.graph()
	if err != nil {
		return Scope{}, err
	}
	return scopeOf(g.Part("")), nil
}

// sample is the graph of a small study with evidence and a sweep.
var sample = sync.OnceValues(func() (*dag.Graph, error) {
	s := study.Default()
	first, err := market.ParseQuarter("2025Q1")
	if err != nil {
		return nil, err
	}
	s.Quarters, s.Timeframes, s.Assets, s.Evidence.Enabled = []market.Quarter{first, first.Next()}, s.Timeframes[:1], []string{"A"}, true
	point := Point{Study: s, Units: []Unit{{Name: "A", Assets: s.Assets}}}
	return (&Plan{Points: []Point{point, point}}).graph()
})

// Stages returns the stages of a study with evidence and a sweep, upstream first.
//
// Deprecated: Use [dag.Graph.Stages] or [dag.Manifest.Stages].
func Stages() []dag.Stage {
	g, err := sample()
	if err != nil {
		panic(err) // The sample is fixed, and a test builds it.
	}
	return slices.Clip(g.Stages())
}

// Code returns the fingerprint of the code of each of [Stages] in this program.
//
// Deprecated: Study.Plan fills in a plan's.
func Code() (map[dag.Stage]dag.Code, error) { return sampleCode() }

var sampleCode = sync.OnceValues(func() (map[dag.Stage]dag.Code, error) {
	g, err := sample()
	if err != nil {
		return nil, err
	}
	return g.Adopt().Plan().Code, nil
})

// CodeID sums up the study's code in a few characters.
//
// Deprecated: Use Study.Fingerprint.
func CodeID() (string, error) { return Study.Fingerprint() }
