package dag

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// An Archive reads a run from the store alone, with no need of Temporal.
type Archive struct {
	Store *artifact.Store
	Run   *artifact.Run
	*Manifest
}

// Inspect opens a run's latest attempt. For one that has not ended, or whose
// manifest is lost, it needs the run's program to ask how each step stands.
func Inspect(ctx context.Context, store *artifact.Store, run *artifact.Run, programs ...Program) (Archive, error) {
	a := Archive{Store: store, Run: run}
	if run.Manifest.Digest != "" {
		data, err := store.Get(ctx, run.Manifest)
		if err == nil {
			a.Manifest, err = decodeManifest(data)
		}
		if !artifact.Lost(err) {
			return a, err
		}
	}
	plan, err := LoadPlan(ctx, store, run.Plan)
	if err != nil {
		return a, err
	}
	g, err := plan.Graph(programs...)
	if err != nil {
		return a, err
	}
	statuses, err := (&Session{Store: store, Run: run.ID, Attempt: run.Attempt, Trust: true}).Resolve(ctx, g.nodes)
	if err == nil {
		a.Manifest = g.manifest(statuses)
	}
	return a, err
}

// storedManifest marks a manifest whose entries say which are cells.
type storedManifest struct {
	*Manifest
	Program string `json:"program"`
}

func decodeManifest(data []byte) (*Manifest, error) {
	m := storedManifest{Manifest: new(Manifest)}
	if err := json.Unmarshal(data, &m); err != nil {
		return nil, fmt.Errorf("read the run's manifest: %w", err)
	}
	for i := range m.Steps {
		e := &m.Steps[i]
		if slices.ContainsFunc(e.Needs, func(j int) bool { return j < 0 || j >= i }) {
			return nil, fmt.Errorf("the run's manifest is %w: %s needs a later step", artifact.ErrDamaged, e.ID)
		}
		if m.Program == "" { // The first release's cells were the fits outside a sweep.
			e.Cell = e.Stage == "fit" && !strings.HasPrefix(e.Path, "sweep-")
		}
	}
	return m.Manifest, nil
}

// ErrNoStep reports a step that the run does not have, or has not done.
var ErrNoStep = errors.New("no such result")

// Record returns the record of a step that is done.
func (a Archive) Record(ctx context.Context, e Entry) (*artifact.Step, error) {
	if !e.State.Done() {
		if e.Cause != "" {
			return nil, fmt.Errorf("%w: %s is %s: %s", ErrNoStep, e.ID, e.State, e.Cause)
		}
		return nil, fmt.Errorf("%w: %s is %s", ErrNoStep, e.ID, e.State)
	}
	step, err := a.Store.Step(ctx, e.Key)
	return step, a.remedy(err)
}

func (a Archive) remedy(err error) error {
	if artifact.Lost(err) {
		return fmt.Errorf("%w; `starter resume %s` rebuilds it", err, a.Run.ID)
	}
	return err
}

// From returns this output of one of a run's steps.
func (o Output[T]) From(ctx context.Context, a Archive, stage Stage, path string) (v T, err error) {
	e, ok := a.Find(stage, path)
	if !ok {
		return v, fmt.Errorf("%w: run %s has no step %s", ErrNoStep, a.Run.ID, ID{stage, path})
	}
	step, err := a.Record(ctx, e)
	if err != nil {
		return v, err
	}
	v, err = o.Read(ctx, a.Store, step)
	return v, a.remedy(err)
}

// Finish stores the manifest of the session's attempt and closes the run's
// record. From then on the run can be read without Temporal. cause is the error
// that stopped the attempt early, if one did.
func (g *Graph) Finish(ctx context.Context, s *Session, cancelled bool, cause string) (*Manifest, error) {
	statuses, err := s.Resolve(ctx, g.nodes)
	if err != nil {
		return nil, err
	}
	m := g.manifest(statuses)
	run, err := s.Store.Run(ctx, s.Run)
	if err != nil || run.Attempt != s.Attempt { // A later attempt owns the record.
		return m, err
	}
	run.Status, run.Cause, run.Ended, run.Results = m.Status(), cause, time.Now().UTC(), map[string]artifact.Ref{}
	if cancelled {
		run.Status = artifact.Cancelled
	}
	for _, st := range statuses {
		for output, ref := range st.Step.Outputs {
			if name, ok := strings.CutPrefix(output, resultPrefix); ok && st.Path == "" {
				run.Results[name] = ref
			}
		}
	}
	return m, g.record(ctx, s.Store, run, m)
}

func (g *Graph) record(ctx context.Context, store *artifact.Store, run *artifact.Run, m *Manifest) (err error) {
	if run.Manifest, err = putJSON(ctx, store, storedManifest{m, g.plan.Program}); err != nil {
		return err
	}
	return store.PutRun(ctx, run)
}

// Rebuild computes again, in this process, whatever is lost of the steps that a
// run of this graph had done, and of its manifest.
func (g *Graph) Rebuild(ctx context.Context, a Archive) error {
	if changes := g.Changes(); len(changes) > 0 {
		return fmt.Errorf("it was computed by other code: %s", strings.Join(changes, ", "))
	}
	s := &Session{Store: a.Store, Run: a.Run.ID, Attempt: a.Run.Attempt}
	for _, e := range a.Steps {
		n := g.byID[e.ID]
		if n == nil {
			return fmt.Errorf("it was computed by other code, which had a step %s", e.ID)
		}
		// In a run that was whole, a pending step is one that the lost manifest had as done.
		if e.State.Done() || a.Run.Status == artifact.OK {
			if _, err := s.Execute(ctx, n, artifact.Origin{}); err != nil {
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
	return g.record(ctx, a.Store, a.Run, g.manifest(statuses))
}
