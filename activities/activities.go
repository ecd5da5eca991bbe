package activities

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/worker"
	"golang.org/x/sync/semaphore"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

// An Attempt is one try at a run: the first, or a resume.
type Attempt struct {
	Run    string       `json:"run"`
	Number int          `json:"attempt"`
	Plan   artifact.Ref `json:"plan"`
}

// Activities are the activities of one worker.
type Activities struct {
	store *artifact.Store
	cpu   *semaphore.Weighted // bounds the steps in flight, and so the memory

	mu       sync.Mutex
	sessions []*session // most recently used last
}

// New returns activities that compute up to slots steps at once, or one for
// each core if slots is 0.
func New(store *artifact.Store, slots int) *Activities {
	if slots <= 0 {
		slots = runtime.GOMAXPROCS(0)
	}
	return &Activities{store: store, cpu: semaphore.NewWeighted(int64(slots))}
}

// Register adds the activities to a worker. Execute goes under each stage's
// name, so that Temporal's UI and metrics tell the stages apart.
func (a *Activities) Register(r worker.ActivityRegistry) {
	r.RegisterActivity(a.Lookup)
	r.RegisterActivity(a.Branches)
	r.RegisterActivity(a.NoteFailures)
	r.RegisterActivity(a.Finish)
	for _, stage := range Stages() {
		r.RegisterActivityWithOptions(a.Execute, activity.RegisterOptions{Name: string(stage)})
	}
}

// A Task asks for one step.
type Task struct {
	Attempt
	Step dag.ID `json:"step"`
}

// Execute computes a step unless the cache has it.
func (a *Activities) Execute(ctx context.Context, task Task) (Receipt, error) {
	defer heartbeat(ctx)()
	s, err := a.matching(ctx, task.Attempt)
	if err != nil {
		return Receipt{}, err
	}
	node := s.byID[task.Step]
	if node == nil {
		return Receipt{}, classify(fmt.Errorf("the run's plan has no step %s", task.Step))
	}
	if err := a.cpu.Acquire(ctx, 1); err != nil {
		return Receipt{}, err
	}
	defer a.cpu.Release(1)
	caller := activity.GetInfo(ctx).WorkflowExecution
	st, err := s.Execute(ctx, node, artifact.Origin{Workflow: caller.ID, WorkflowRun: caller.RunID})
	if err == nil {
		return s.receipt(st), nil
	}
	if passing(err) {
		return Receipt{}, classify(err)
	}
	// The step's inputs and parameters go with its error, for Temporal's UI.
	receipt := Receipt{Step: node.ID}
	if statuses, err := s.Resolve(ctx, []*dag.Node{node}); err == nil {
		receipt = s.receipt(statuses[0])
	}
	receipt.State, receipt.Cause = dag.Failed, ""
	return Receipt{}, temporal.NewNonRetryableApplicationError(err.Error(), "StepFailed", nil, receipt)
}

func passing(err error) bool {
	return errors.Is(err, artifact.ErrUnavailable) || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
}

// classify tells Temporal whether to try again. Only the store's faults pass, so
// no wrapping can turn a permanent error into one that is retried.
func classify(err error) error {
	switch {
	case err == nil, errors.Is(err, context.Canceled):
		return err
	case passing(err):
		return temporal.NewApplicationError(err.Error(), "StoreUnavailable")
	default:
		return temporal.NewNonRetryableApplicationError(err.Error(), "Failed", nil)
	}
}

// heartbeat tells Temporal that the worker lives, until stop is called. It is
// also how the activity learns that its run was cancelled.
func heartbeat(ctx context.Context) (stop func()) {
	ctx, stop = context.WithCancel(ctx)
	go func() {
		for tick := time.Tick(time.Second); ; {
			select {
			case <-ctx.Done():
				return
			case <-tick:
				activity.RecordHeartbeat(ctx)
			}
		}
	}()
	return stop
}

// A session is what a worker remembers of an attempt: its graph, and the steps
// known to be whole. All of it can be rebuilt from the store.
type session struct {
	*graph
	*dag.Session
	attempt Attempt
	changes []string // from the run's code to this worker's
}

const maxSessions = 8

func (a *Activities) session(ctx context.Context, at Attempt) (*session, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if i := slices.IndexFunc(a.sessions, func(s *session) bool { return s.attempt == at }); i >= 0 {
		s := a.sessions[i]
		a.sessions = append(slices.Delete(a.sessions, i, i+1), s)
		return s, nil
	}
	plan, err := LoadPlan(ctx, a.store, at.Plan)
	if errors.Is(err, artifact.ErrMissing) {
		// Another worker on the queue may have the right store.
		return nil, temporal.NewApplicationError(err.Error()+"; give the starter and every worker the same --store", "WrongStore")
	} else if err != nil {
		return nil, classify(err)
	}
	s := &session{attempt: at, Session: &dag.Session{Store: a.store, Run: at.Run, Attempt: at.Number}}
	s.Delivered = func(id dag.ID) bool { return id.Path == "" }
	if s.graph, err = newGraph(plan); err != nil {
		return nil, classify(err)
	}
	if s.changes, err = plan.CodeChanges(); err != nil {
		return nil, classify(err)
	}
	a.sessions = append(a.sessions[max(0, len(a.sessions)+1-maxSessions):], s)
	return s, nil
}

// matching returns the session only if this worker's code is the run's. Other
// code must never store under the run's keys. The error is retried, since the
// next try may reach a worker that matches.
func (a *Activities) matching(ctx context.Context, at Attempt) (*session, error) {
	s, err := a.session(ctx, at)
	if err != nil || len(s.changes) == 0 {
		return s, err
	}
	return nil, temporal.NewApplicationError(fmt.Sprintf(
		"a worker was built from other code than the run (run → worker): %s; build the starter and the workers from one version, then resume",
		strings.Join(s.changes, ", ")), "WrongCode")
}
