package dag

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// A Plan is all that a worker needs to build a run's graph. It is stored as a
// blob, so that only its digest passes through Temporal.
type Plan struct {
	Program  string          `json:"program"`
	Settings json.RawMessage `json:"settings"`
	// Code holds the fingerprint of each stage. Where a stage's steps run
	// different code, it has one for each kind, named as in "score II".
	Code map[Stage]Code `json:"code"`
	// Platform is the [Platform] of the workers.
	Platform string `json:"platform,omitempty"`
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
	if err := json.Unmarshal(data, p); err != nil {
		return nil, fmt.Errorf("%s is not a plan: %w", ref.Object(), err)
	}
	if p.Program == "" { // The first release had one program, and its settings were the whole plan.
		p.Program, p.Settings = "study", data
	}
	return p, nil
}

// ErrUnknownProgram reports a plan whose graph this process cannot build.
var ErrUnknownProgram = errors.New("unknown program")

// Graph builds the plan's graph with the one of the programs that it names.
func (p *Plan) Graph(programs ...Program) (*Graph, error) {
	for _, program := range programs {
		if program.Name() == p.Program {
			return program.untyped().build(p)
		}
	}
	return nil, fmt.Errorf("%w %q; use the Go program that started the run", ErrUnknownProgram, p.Program)
}
