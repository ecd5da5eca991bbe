package activities

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/worker"
	"golang.org/x/sync/semaphore"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

// Activities run the study a step at a time, for a program with workflows of its own.
//
// Deprecated: Use package workflows/engine, which needs none of them.
type Activities struct {
	store    *artifact.Store
	cpu      *semaphore.Weighted
	sessions *lru.Cache[Attempt, session]
}

type session struct {
	*dag.Graph
	*dag.Session
}

// New returns activities that compute up to slots steps at once, or one for
// each core if slots is 0.
//
// Deprecated: Use engine.NewWorker with [Study].
func New(store *artifact.Store, slots int) *Activities {
	if slots <= 0 {
		slots = runtime.GOMAXPROCS(0)
	}
	sessions, _ := lru.New[Attempt, session](8) // It fails only for a size below 1.
	return &Activities{store, semaphore.NewWeighted(int64(slots)), sessions}
}

// Register adds the activities to a worker. Execute goes under each stage's name.
func (a *Activities) Register(r worker.ActivityRegistry) {
	r.RegisterActivity(a.Lookup)
	r.RegisterActivity(a.Branches)
	r.RegisterActivity(a.NoteFailures)
	r.RegisterActivity(a.Finish)
	for _, stage := range Stages() {
		r.RegisterActivityWithOptions(a.Execute, activity.RegisterOptions{Name: string(stage)})
	}
}

// serve does an activity's work with heartbeats, and tells Temporal whether to retry.
func (a *Activities) serve(ctx context.Context, at Attempt, sameCode bool, work func(session) error) (err error) {
	beating, stop := context.WithCancel(ctx)
	defer stop()
	go func() {
		for time.Sleep(time.Second); beating.Err() == nil && activity.IsActivity(ctx); time.Sleep(time.Second) {
			activity.RecordHeartbeat(ctx)
		}
	}()
	defer func() {
		if err != nil && !dag.Passing(ctx, err) {
			err = temporal.NewNonRetryableApplicationError(err.Error(), "Failed", nil)
		}
	}()
	s, ok := a.sessions.Get(at)
	if !ok {
		plan, err := dag.LoadPlan(ctx, a.store, at.Plan)
		if err != nil {
			return fmt.Errorf("%w: %w", dag.ErrUnfit, err)
		}
		if s.Graph, err = plan.Graph(Study); err != nil {
			return err
		}
		s.Session = &dag.Session{Store: a.store, Run: at.Run, Attempt: at.Number, Delivered: func(id dag.ID) bool { return id.Path == "" }}
		a.sessions.Add(at, s)
	}
	if changes := s.Changes(); sameCode && len(changes) > 0 {
		return fmt.Errorf("%w: it was built from other code than the run: %s", dag.ErrUnfit, strings.Join(changes, ", "))
	}
	return work(s)
}

// Execute computes a step unless the cache has it.
func (a *Activities) Execute(ctx context.Context, task Task) (r Receipt, err error) {
	err = a.serve(ctx, task.Attempt, true, func(s session) error {
		node := s.Find(task.Step.Stage, task.Step.Path)
		if node == nil {
			return fmt.Errorf("the run's plan has no step %s", task.Step)
		}
		if err := a.cpu.Acquire(ctx, 1); err != nil {
			return err
		}
		defer a.cpu.Release(1)
		caller := activity.GetInfo(ctx).WorkflowExecution
		st, err := s.Execute(ctx, node, artifact.Origin{Workflow: caller.ID, WorkflowRun: caller.RunID})
		if err == nil {
			r = receiptOf(st)
		}
		return err
	})
	return r, err
}

// Lookup asks the cache about a batch of steps.
func (a *Activities) Lookup(ctx context.Context, q StepQuery) (p StepPage, err error) {
	err = a.within(ctx, q.Attempt, q.Scope, func(s session, in *dag.Part) error {
		nodes, next := page(slices.DeleteFunc(slices.Clone(in.Nodes), func(n *dag.Node) bool { return !slices.Contains(q.Stages, n.Stage) }), q.From)
		statuses, err := s.Resolve(ctx, nodes)
		if err == nil {
			p = StepPage{each(statuses, receiptOf), next}
		}
		return err
	})
	return p, err
}

// Branches asks the cache about whole subtrees.
func (a *Activities) Branches(ctx context.Context, q BranchQuery) (p BranchPage, err error) {
	err = a.within(ctx, q.Attempt, q.Scope, func(s session, in *dag.Part) error {
		var parts []*dag.Part
		parts, p.Next = page(slices.DeleteFunc(slices.Clone(in.Parts), func(p *dag.Part) bool { return p.Kind != string(q.Level) }), q.From)
		for _, part := range parts {
			statuses, err := s.Resolve(ctx, part.All())
			if err != nil {
				return err
			}
			b := Branch{Scope: scopeOf(part), Steps: map[dag.State]int{}, ComputedBy: statuses[0].Step.By.Workflow}
			for _, st := range statuses {
				b.Steps[st.State]++
			}
			p.Branches = append(p.Branches, b)
		}
		return nil
	})
	return p, err
}

func (a *Activities) within(ctx context.Context, at Attempt, place Place, work func(session, *dag.Part) error) error {
	return a.serve(ctx, at, true, func(s session) error {
		if s.Part(place.Path()) == nil {
			return fmt.Errorf("the run's plan has no part %q", place.Path())
		}
		return work(s, s.Part(place.Path()))
	})
}

// NoteFailures stores why steps failed.
func (a *Activities) NoteFailures(ctx context.Context, at Attempt, failures []artifact.Failure) error {
	return a.serve(ctx, at, false, func(s session) error { return s.Fail(ctx, failures...) })
}

// Finish stores the attempt's manifest and closes the run's record.
func (a *Activities) Finish(ctx context.Context, end Ending) (o Outcome, err error) {
	err = a.serve(ctx, end.Attempt, false, func(s session) error {
		m, err := s.Finish(ctx, s.Session, end.Cancelled, end.Cause)
		if err != nil {
			return err
		}
		if o = (Outcome{m.Status(), CellCounts(m.Cells())}); end.Cancelled {
			o.Status = artifact.Cancelled
		}
		return nil
	})
	return o, err
}

func page[T any](items []T, from int) (_ []T, next int) {
	const size = 100
	if items = items[min(from, len(items)):]; len(items) > size {
		return items[:size], from + size
	}
	return items, 0
}

func scopeOf(part *dag.Part) Scope {
	axes, _ := json.Marshal(part.Place) // Strings cannot fail.
	s := Scope{Place: placeOf(axes)}
	for _, n := range part.Nodes {
		if !slices.Contains(s.Stages, n.Stage) {
			s.Stages = append(s.Stages, n.Stage)
		}
	}
	for _, child := range part.Parts {
		if !slices.Contains(s.Levels, Level(child.Kind)) {
			s.Levels = append(s.Levels, Level(child.Kind))
		}
	}
	return s
}

func receiptOf(st *dag.Status) Receipt {
	r := Receipt{
		Step: st.ID, State: st.State, Cause: BriefCause(st.Cause), Key: st.Step.Key, ComputedBy: st.Step.By.Workflow,
		Inputs:  abridge(st.Step.Inputs, 6, artifact.Digest.Short),
		Params:  abridge(st.Step.Params, 14, dag.Show),
		Outputs: abridge(st.Step.Outputs, 6, func(ref artifact.Ref) string { return ref.Digest.Short() }),
	}
	if st.Stage == Fit || st.Stage == Placebo {
		parts := 4
		if strings.HasPrefix(st.Path, "sweep-") {
			parts++
		}
		r.Asset = strings.SplitN(st.Path, "/", parts)[parts-1]
	}
	return r
}

func abridge[V any](all map[string]V, limit int, show func(V) string) map[string]string {
	some := map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(all))[:min(limit, len(all))] {
		some[name] = show(all[name])
	}
	if len(all) > limit {
		some[OmittedKey] = fmt.Sprintf("%d more", len(all)-limit)
	}
	return some
}
