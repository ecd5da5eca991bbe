package engine

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

// An attempt is one try at a run: the first, or a resume.
type attempt struct {
	Run    string          `json:"run"`
	Number int             `json:"attempt"`
	Plan   artifact.Ref    `json:"plan"`
	Graph  artifact.Digest `json:"graph"`
}

// A cursor is a workflow's input: which part of which run is its own.
type cursor struct {
	attempt
	Part string `json:"part,omitempty"`
	Pace pace   `json:"seconds,omitempty"`
}

// pace holds the seconds that a step of each stage was last seen to take.
type pace map[dag.Stage]float64

// wholeRun runs one attempt, and closes the run's record however it ends.
func wholeRun(ctx workflow.Context, in cursor) (outcome, error) {
	err := newRunner(in).run(ctx)
	if workflow.IsContinueAsNewError(err) {
		return outcome{}, err
	}
	end := ending{attempt: in.attempt, Cancelled: ctx.Err() != nil}
	if err != nil && !Recorded(err) && !end.Cancelled {
		end.Cause = Cause(err)
	}
	finishing, cancel := workflow.NewDisconnectedContext(ctx)
	defer cancel()
	var out outcome
	finishErr := workflow.ExecuteActivity(withActivity(finishing, "store the run's record"), finishActivity, end).Get(finishing, &out)
	switch {
	case end.Cancelled:
		return out, temporal.NewCanceledError()
	case end.Cause != "":
		return out, err
	case finishErr != nil:
		return out, finishErr
	case out.Status != artifact.OK:
		return out, temporal.NewNonRetryableApplicationError(
			fmt.Sprintf("%d of %d cells succeeded; see `starter status %s`", out.Cells.OK, out.Cells.Total, in.Run), stepsFailed, nil)
	}
	return out, nil
}

// onePart runs what it can of a part. If some steps wait for others outside it,
// its parent starts it again when they can go on.
func onePart(ctx workflow.Context, args converter.EncodedValues) (pace, error) {
	var in cursor
	if err := args.Get(&in); err != nil {
		return nil, err
	}
	r := newRunner(in)
	return r.Pace, r.run(ctx)
}

// A runner is the state of one workflow: what it has started, and is waiting for.
type runner struct {
	cursor
	events   workflow.Selector
	batches  map[int][]int   // the steps that each running batch holds, by its number
	children map[string]bool // by path
	started  int             // batches so far
	handed   map[int]int     // how often a step has led a batch or a child
	alone    []int           // steps of a batch that killed its workers
	ticking  bool
	failures []giveUp
}

func newRunner(in cursor) *runner {
	r := &runner{cursor: in, batches: map[int][]int{}, children: map[string]bool{}, handed: map[int]int{}}
	r.Pace = pace{}
	maps.Copy(r.Pace, in.Pace)
	return r
}

const (
	maxRunning = 200  // batches and children at once
	maxHistory = 4000 // events, which leaves room for those to end below Temporal's warning
	maxHanded  = 20
)

func (r *runner) running() int { return len(r.batches) + len(r.children) }

func (r *runner) run(ctx workflow.Context) error {
	r.events = workflow.NewSelector(ctx)
	r.events.AddReceive(ctx.Done(), func(workflow.ReceiveChannel, bool) {})
	r.events.AddReceive(workflow.GetSignalChannel(ctx, releaseSignal), func(c workflow.ReceiveChannel, _ bool) {
		var rel release
		c.Receive(ctx, &rel)
		if maps.Copy(r.Pace, rel.Pace); r.batches[rel.Batch] != nil {
			r.batches[rel.Batch] = rel.Keeps
		}
	})
	for began := workflow.Now(ctx); ; {
		if err := r.storeFailures(ctx); err != nil {
			return err
		}
		info := workflow.GetInfo(ctx)
		if long := info.GetCurrentHistoryLength() > maxHistory || info.GetContinueAsNewSuggested(); long && r.running() == 0 {
			return workflow.NewContinueAsNewError(ctx, info.WorkflowType.Name, r.cursor)
		} else if !long && r.running() < maxRunning {
			next, err := r.ask(ctx)
			if err == nil {
				err = r.start(ctx, next)
			}
			if err != nil {
				return err
			}
			if r.running() == 0 {
				return conclude(ctx, next)
			}
			// No event here tells of a step that ends in another workflow.
			if next.Elsewhere && !r.ticking {
				r.ticking = true
				wait := min(max(2*time.Second, workflow.Now(ctx).Sub(began)/10), time.Minute)
				r.events.AddFuture(workflow.NewTimerWithOptions(ctx, wait, workflow.TimerOptions{Summary: "ask again"}), func(workflow.Future) { r.ticking = false })
			}
		}
		for r.events.Select(ctx); ctx.Err() == nil && r.events.HasPending(); {
			r.events.Select(ctx)
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
	}
}

// ask finds what is ready. A local activity costs the server nothing, but cannot
// outlast its workflow task or go to another worker; if need be, a full one does.
func (r *runner) ask(ctx workflow.Context) (next answer, err error) {
	q := question{cursor: r.cursor, Alone: r.alone, Room: maxRunning - r.running(), Children: slices.Sorted(maps.Keys(r.children))}
	for _, number := range slices.Sorted(maps.Keys(r.batches)) {
		q.Busy = append(q.Busy, r.batches[number]...)
	}
	const summary = "ask what is ready"
	local := workflow.WithLocalActivityOptions(ctx, workflow.LocalActivityOptions{
		Summary: summary, StartToCloseTimeout: 5 * time.Second, RetryPolicy: &temporal.RetryPolicy{MaximumAttempts: 1},
	})
	if err = workflow.ExecuteLocalActivity(local, askActivity, q).Get(ctx, &next); err != nil && ctx.Err() == nil {
		err = workflow.ExecuteActivity(withActivity(ctx, summary), askActivity, q).Get(ctx, &next)
	}
	return next, err
}

func (r *runner) start(ctx workflow.Context, next answer) error {
	for _, b := range next.Batches {
		if err := r.hand(b.Steps[0], b.Summary); err != nil {
			return err
		}
		r.startBatch(ctx, b)
	}
	for _, c := range next.Children {
		if err := r.hand(c.First, c.Path); err != nil {
			return err
		}
		r.startChild(ctx, c)
	}
	return nil
}

// hand ends a workflow that would otherwise start the same step for ever.
func (r *runner) hand(step int, name string) error {
	if r.handed[step]++; r.handed[step] > maxHanded {
		return errors.New("the store keeps losing what became of " + name + "; check it with `starter cache verify`")
	}
	return nil
}

func (r *runner) startBatch(ctx workflow.Context, b batch) {
	r.started++
	number := r.started
	r.batches[number] = b.Steps
	running := workflow.ExecuteActivity(withActivity(ctx, b.Summary), string(b.Stage), task{r.attempt, number, b.Steps})
	r.events.AddFuture(running, func(f workflow.Future) {
		held := r.batches[number]
		delete(r.batches, number)
		var done receipt
		switch err := f.Get(ctx, &done); {
		case err == nil:
			maps.Copy(r.Pace, done.Pace)
		case hasType(err, workerLost) && len(b.Steps) > 1:
			r.alone = append(r.alone, held...)
		default:
			r.failures = append(r.failures, giveUp{Steps: held, Cause: Cause(err)})
		}
	})
}

func (r *runner) startChild(ctx workflow.Context, c child) {
	r.children[c.Path] = true
	options := workflow.WithChildOptions(ctx, workflow.ChildWorkflowOptions{
		WorkflowID:            ID(r.Run, c.Path),
		WorkflowIDReusePolicy: enums.WORKFLOW_ID_REUSE_POLICY_TERMINATE_IF_RUNNING, //nolint:staticcheck // Its successor is not offered for children.
		TypedSearchAttributes: attributes(r.Run, c.Place),
		StaticSummary:         brief(c.Path, 200),
	})
	r.events.AddFuture(workflow.ExecuteChildWorkflow(options, c.Kind, cursor{r.attempt, c.Path, r.Pace}), func(f workflow.Future) {
		delete(r.children, c.Path)
		var seen pace
		if err := f.Get(ctx, &seen); err != nil && !Recorded(err) {
			r.failures = append(r.failures, giveUp{Part: c.Path, Cause: Cause(err)})
		}
		maps.Copy(r.Pace, seen)
	})
}

// storeFailures stores why the workflow gave up on a batch or a child. Those
// steps would otherwise seem ready again.
func (r *runner) storeFailures(ctx workflow.Context) error {
	if len(r.failures) == 0 {
		return nil
	}
	failures := r.failures
	r.failures = nil
	return workflow.ExecuteActivity(withActivity(ctx, "store why steps failed"), failActivity, r.attempt, failures).Get(ctx, nil)
}

// conclude makes a workflow fail if any of its steps did, so that the UI shows where.
func conclude(ctx workflow.Context, last answer) error {
	if len(last.FailedCells) > 0 {
		if err := workflow.UpsertTypedSearchAttributes(ctx, failedKey.ValueSet(last.FailedCells)); err != nil {
			return err
		}
	}
	if last.Failed > 0 {
		return temporal.NewNonRetryableApplicationError(fmt.Sprintf("%d of its steps failed, first %s", last.Failed, last.FirstFailure), stepsFailed, nil)
	}
	return nil
}

// withActivity holds the one policy for all activities. A lost worker is noticed
// after 10 s. The activities count their own tries: see [servant.try].
func withActivity(ctx workflow.Context, summary string) workflow.Context {
	return workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		Summary:             summary,
		StartToCloseTimeout: 24 * time.Hour,
		HeartbeatTimeout:    10 * time.Second,
		RetryPolicy:         &temporal.RetryPolicy{InitialInterval: firstRetry, MaximumInterval: time.Second},
	})
}
