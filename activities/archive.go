package activities

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/spell"
)

// An Archive reads a run from the store alone, with no need of Temporal.
type Archive struct {
	Store *artifact.Store
	Run   *artifact.Run
	*Manifest
}

// Inspect opens a run's latest attempt. For one that has not ended, or whose
// manifest is lost, it asks the cache how each step stands.
func Inspect(ctx context.Context, store *artifact.Store, run *artifact.Run) (Archive, error) {
	a, err := dag.Inspect(ctx, store, run, Study)
	return ArchiveOf(a), err
}

// ArchiveOf reads a run of [Study], or of a program that extends it, as a study.
func ArchiveOf(a dag.Archive) Archive { return Archive{a.Store, a.Run, manifestOf(a.Manifest)} }

// ErrNoStep reports a step that the run does not have, or has not done.
var ErrNoStep = dag.ErrNoStep

// Record returns the record of a step that is done.
func (a Archive) Record(ctx context.Context, e Entry) (*artifact.Step, error) {
	return dag.Archive{Store: a.Store, Run: a.Run}.Record(ctx, e.plain())
}

// Rebuild computes again, in this process, whatever is lost of the steps that a
// finished run had done, and of its manifest.
func (a Archive) Rebuild(ctx context.Context) error {
	plan, err := dag.LoadPlan(ctx, a.Store, a.Run.Plan)
	if err != nil {
		return err
	}
	g, err := plan.Graph(Study)
	if err != nil {
		return err
	}
	return g.Rebuild(ctx, dag.Archive{Store: a.Store, Run: a.Run, Manifest: a.plain()})
}

func (a Archive) remedy(err error) error {
	if artifact.Lost(err) {
		return fmt.Errorf("%w; `starter resume %s` rebuilds it", err, a.Run.ID)
	}
	return err
}

// entryAt finds a step that the run may not have.
func (a Archive) entryAt(stage dag.Stage, path string) (Entry, error) {
	e, ok := a.Find(stage, path)
	if !ok {
		var paths []string
		for _, e := range a.Steps {
			if e.Stage == stage {
				paths = append(paths, e.Path)
			}
		}
		return e, fmt.Errorf("%w: run %s has no step %s%s", ErrNoStep, a.Run.ID, dag.ID{Stage: stage, Path: path}, cmp.Or(spell.Hint(path, paths), a.PathHint(stage)))
	}
	return e, nil
}

// outputOf reads one output of a step.
func outputOf[T any](ctx context.Context, a Archive, e Entry, out dag.Output[T]) (v T, err error) {
	step, err := a.Record(ctx, e)
	if err != nil {
		return v, err
	}
	v, err = out.Read(ctx, a.Store, step)
	return v, a.remedy(err)
}

// fetch is outputOf for the step at a path.
func fetch[T any](ctx context.Context, a Archive, stage dag.Stage, path string, out dag.Output[T]) (v T, err error) {
	e, err := a.entryAt(stage, path)
	if err != nil {
		return v, err
	}
	return outputOf(ctx, a, e, out)
}

// PathHint ends a message with a path that the stage does have.
func (m *Manifest) PathHint(stage dag.Stage) string {
	for _, e := range m.Steps {
		if e.Stage == stage && e.Path != "" {
			return "; write the path as in " + e.Path
		}
	}
	return ""
}

// Findings returns the run's findings, with its evidence if that step is done.
func (a Archive) Findings(ctx context.Context) (Findings, error) {
	found, err := fetch(ctx, a, Evidence, "", findingsOut)
	if errors.Is(err, ErrNoStep) {
		return fetch(ctx, a, Models, "", findingsOut)
	}
	return found, err
}

// CellRows returns the rows of cells.csv.
func (a Archive) CellRows(ctx context.Context) ([]Cell, error) {
	return fetch(ctx, a, Models, "", cellsOut)
}

// Sweep returns the rows of sweep.csv.
func (a Archive) Sweep(ctx context.Context) (SweepTable, error) {
	return fetch(ctx, a, Sweep, "", sweepOut)
}
