// Package upkeep measures, checks and cleans a store.
package upkeep

import (
	"context"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
)

// requests bounds how many requests go to the store at once.
const requests = 16

func forEach[T any](ctx context.Context, items []T, do func(context.Context, T) error) error {
	g, ctx := errgroup.WithContext(ctx)
	g.SetLimit(requests)
	for _, item := range items {
		g.Go(func() error { return do(ctx, item) })
	}
	return g.Wait()
}

// A tracer finds the objects that runs need, reading each step's record once.
type tracer struct {
	store   *artifact.Store
	outputs sync.Map // artifact.Key → []string
}

// needs returns the names of the blobs and step records of a run.
func (t *tracer) needs(ctx context.Context, run *artifact.Run) ([]string, error) {
	names := []string{run.Plan.Object()}
	if run.Manifest.Digest != "" {
		names = append(names, run.Manifest.Object())
	}
	for _, f := range run.Files {
		names = append(names, f.Object())
	}
	for _, ref := range run.Results {
		names = append(names, ref.Object())
	}
	a, err := activities.Inspect(ctx, t.store, run)
	if artifact.Lost(err) {
		return names, nil // With no plan, nothing leads to its steps.
	} else if err != nil {
		return nil, err
	}
	var keys []artifact.Key
	for _, e := range a.Steps {
		if e.State.Done() {
			keys = append(keys, e.Key)
		}
	}
	if err := forEach(ctx, keys, t.read); err != nil {
		return nil, err
	}
	for _, key := range keys {
		names = append(append(names, key.Object()), t.outputsOf(key)...)
	}
	return names, nil
}

func (t *tracer) read(ctx context.Context, key artifact.Key) error {
	if _, ok := t.outputs.Load(key); ok {
		return nil
	}
	step, err := t.store.Step(ctx, key)
	if artifact.Lost(err) {
		return nil
	} else if err != nil {
		return err
	}
	var names []string
	for _, ref := range step.Outputs {
		names = append(names, ref.Object())
	}
	t.outputs.Store(key, names)
	return nil
}

func (t *tracer) outputsOf(key artifact.Key) []string {
	stored, _ := t.outputs.Load(key)
	names, _ := stored.([]string)
	return names
}
