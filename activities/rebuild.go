package activities

import (
	"context"
	"fmt"
	"strings"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

// Rebuild computes again, in this process, whatever is lost of the steps that a
// finished run had done, and of its manifest.
func (a Archive) Rebuild(ctx context.Context) error {
	plan, err := LoadPlan(ctx, a.Store, a.Run.Plan)
	if err != nil {
		return err
	}
	changes, err := plan.CodeChanges()
	if err != nil {
		return err
	}
	if len(changes) > 0 {
		return fmt.Errorf("it was computed by other code: %s", strings.Join(changes, ", "))
	}
	g, err := newGraph(plan)
	if err != nil {
		return err
	}
	s := &dag.Session{Store: a.Store, Run: a.Run.ID, Attempt: a.Run.Attempt}
	for _, e := range a.Steps {
		// In a run that was whole, a pending step is one that the lost manifest had as done.
		if e.State.Done() || a.Run.Status == artifact.OK {
			if _, err := s.Execute(ctx, g.byID[e.ID], artifact.Origin{}); err != nil {
				return fmt.Errorf("%s: %w", e.ID, err)
			}
		}
	}
	if a.Run.Manifest.Digest == "" {
		return nil
	}
	if err := a.Store.Verify(ctx, a.Run.Manifest); !artifact.Lost(err) {
		return err
	}
	statuses, err := s.Resolve(ctx, g.nodes)
	if err != nil {
		return err
	}
	if a.Run.Manifest, err = putJSON(ctx, a.Store, g.manifest(statuses)); err != nil {
		return err
	}
	return a.Store.PutRun(ctx, a.Run)
}
