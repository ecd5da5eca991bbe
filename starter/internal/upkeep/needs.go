// Package upkeep measures, checks and cleans a store. It works from the store's
// records alone, so it serves the runs of any program.
package upkeep

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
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

// A step is the part of a step's record that upkeep uses.
type step struct {
	stage   string
	inputs  []artifact.Digest
	outputs []artifact.Ref
	by      artifact.Origin
}

func newStep(record *artifact.Step) step {
	return step{record.Stage, slices.Collect(maps.Values(record.Inputs)), slices.Collect(maps.Values(record.Outputs)), record.By}
}

// An index holds a store's listing, and each step record in it.
type index struct {
	objects []artifact.Object
	steps   map[artifact.Key]step
	// lost holds the error of each record that was listed and could not be read.
	lost map[artifact.Key]error
}

func readIndex(ctx context.Context, store *artifact.Store) (*index, error) {
	objects, err := store.Objects(ctx, "")
	if err != nil {
		return nil, err
	}
	x := &index{objects, map[artifact.Key]step{}, map[artifact.Key]error{}}
	var mu sync.Mutex
	return x, forEach(ctx, objects, func(ctx context.Context, o artifact.Object) error {
		if o.Kind() != artifact.StepRecord {
			return nil
		}
		record, err := store.Step(ctx, o.Key())
		mu.Lock()
		defer mu.Unlock()
		if artifact.Lost(err) {
			x.lost[o.Key()] = err
			return nil
		} else if err != nil {
			return err
		}
		x.steps[o.Key()] = newStep(record)
		return nil
	})
}

// objectsOf returns the names of the steps' records and outputs.
func (x *index) objectsOf(keys ...artifact.Key) (names []string) {
	for _, key := range keys {
		names = append(names, key.Object())
		for _, ref := range x.steps[key].outputs {
			names = append(names, ref.Object())
		}
	}
	return names
}

// derivable returns every step that can be reached from a run's input files. A
// run that has not ended has no manifest, but its steps are among these.
func (x *index) derivable(run *artifact.Run) (keys []artifact.Key) {
	readers, lacking := map[artifact.Digest][]artifact.Key{}, map[artifact.Key]int{}
	for key, s := range x.steps {
		// Its own steps count even where the record of one before them is gone.
		if len(s.inputs) == 0 || s.by.Run == run.ID {
			keys = append(keys, key)
			continue
		}
		lacking[key] = len(s.inputs)
		for _, digest := range s.inputs {
			readers[digest] = append(readers[digest], key)
		}
	}
	reach := func(ref artifact.Ref) {
		for _, key := range readers[ref.Digest] {
			if lacking[key]--; lacking[key] == 0 {
				keys = append(keys, key)
			}
		}
		delete(readers, ref.Digest)
	}
	for _, f := range run.Files {
		reach(f.Ref)
	}
	for i := 0; i < len(keys); i++ { //nolint:intrange // keys grows
		for _, ref := range x.steps[keys[i]].outputs {
			reach(ref)
		}
	}
	return keys
}

// blobsOf returns the names of the blobs that a run's record points to.
func blobsOf(run *artifact.Run) []string {
	names := []string{run.Plan.Object()}
	if ended(run) {
		names = append(names, run.Manifest.Object())
	}
	for _, f := range run.Files {
		names = append(names, f.Object())
	}
	for _, ref := range run.Results {
		names = append(names, ref.Object())
	}
	return names
}

func ended(run *artifact.Run) bool { return run.Manifest.Digest != "" }

// doneSteps returns the keys of the steps that a run's manifest has as done.
func doneSteps(ctx context.Context, store *artifact.Store, run *artifact.Run) (keys []artifact.Key, err error) {
	data, err := store.Get(ctx, run.Manifest)
	if err != nil {
		return nil, err
	}
	var manifest struct {
		Steps []struct {
			Key   artifact.Key
			State dag.State
		}
	}
	if err := json.Unmarshal(data, &manifest); err != nil {
		return nil, fmt.Errorf("read the manifest of run %s: %w", run.ID, err)
	}
	for _, s := range manifest.Steps {
		if s.State.Done() {
			keys = append(keys, s.Key)
		}
	}
	return keys, nil
}
