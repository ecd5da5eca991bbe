package workflows

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
)

// An input tells a workflow which part of which run is its own. The rest is how
// far it had come, if it continues an execution whose history grew long.
type input struct {
	activities.Attempt
	Scope activities.Scope `json:"scope"`

	Phase int   `json:"phase,omitempty"`
	From  int   `json:"from,omitempty"`
	Tally tally `json:"failed,omitzero"`
}

// A tally counts what failed within a scope.
type tally struct {
	Steps  int      `json:"steps"`
	Assets []string `json:"assets,omitempty"`
}

// A phase does one page of its work and returns where the next starts, or 0.
type phase func(ctx workflow.Context, r *runner) (next int, err error)

// A runner carries one workflow through its phases.
type runner struct {
	input
	details details
}

func newRunner(in input) *runner { return &runner{input: in} }

// maxHistory leaves room for one more page below Temporal's warning at 10,240.
const maxHistory = 4000

// stepsFailed is the type of the error with which a workflow says that it ran to
// its end, but not all of its steps did.
const stepsFailed = "StepsFailed"

func (r *runner) run(ctx workflow.Context, phases ...phase) error {
	for r.Phase < len(phases) {
		if info := workflow.GetInfo(ctx); info.GetCurrentHistoryLength() > maxHistory {
			return workflow.NewContinueAsNewError(ctx, info.WorkflowType.Name, r.input)
		}
		before := len(r.Tally.Assets)
		next, err := phases[r.Phase](ctx, r)
		r.details.show(ctx)
		if err != nil {
			return err
		}
		if len(r.Tally.Assets) > before {
			if err := workflow.UpsertTypedSearchAttributes(ctx, failedAssetsKey.ValueSet(r.Tally.Assets)); err != nil {
				return err
			}
		}
		if r.From = next; next == 0 {
			r.Phase++
		}
	}
	if r.Tally.Steps > 0 {
		return temporal.NewNonRetryableApplicationError(fmt.Sprintf("%d of its steps failed", r.Tally.Steps), stepsFailed, nil, r.Tally)
	}
	return nil
}

// add counts failures, and keeps as many assets as a search attribute holds.
func (t *tally) add(more tally) {
	t.Steps += more.Steps
	size := 0
	for _, asset := range t.Assets {
		size += len(asset) + 3
	}
	for _, asset := range more.Assets {
		if asset != "" && size+len(asset) < 1500 && !slices.Contains(t.Assets, asset) {
			t.Assets, size = append(t.Assets, asset), size+len(asset)+3
		}
	}
}

func tallyOf(err error) (t tally, ok bool) {
	failure, ok := errors.AsType[*temporal.ApplicationError](err)
	ok = ok && failure.Type() == stepsFailed && failure.Details(&t) == nil
	return t, ok
}

// note stores the causes of failures, unless the run is being cancelled.
func (r *runner) note(ctx workflow.Context, failures []artifact.Failure) error {
	if len(failures) == 0 || ctx.Err() != nil {
		return ctx.Err()
	}
	ctx = withActivity(ctx, r.id("failures"), "store why steps failed")
	if err := workflow.ExecuteActivity(ctx, acts.NoteFailures, r.Attempt, failures).Get(ctx, nil); err != nil {
		return temporal.NewNonRetryableApplicationError(Cause(err), "Failed", nil)
	}
	return nil
}

// id names an activity that belongs to the present page.
func (r *runner) id(what string) string {
	return fmt.Sprintf("%s:%s-%d-%d", ID(r.Run, r.Scope.Path()), what, r.Phase, r.From)
}

// ID returns the ID of the workflow that runs a path of a run's grid.
func ID(run, path string) string {
	if path == "" {
		return run
	}
	return run + "/" + path
}

// acts only lends its methods' names and types.
var acts *activities.Activities

// withActivity holds the one policy for all activities. A passing fault gets
// eight tries over about 35 s. A lost worker is noticed after 10 s.
func withActivity(ctx workflow.Context, id, summary string) workflow.Context {
	return workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		ActivityID:          id,
		Summary:             summary,
		StartToCloseTimeout: 24 * time.Hour,
		HeartbeatTimeout:    10 * time.Second,
		RetryPolicy: &temporal.RetryPolicy{
			InitialInterval: 500 * time.Millisecond,
			MaximumInterval: 10 * time.Second,
			MaximumAttempts: 8,
		},
	})
}

// Cause returns an error's own words, without Temporal's wrapping.
func Cause(err error) string {
	if failure, ok := errors.AsType[*temporal.ApplicationError](err); ok {
		return activities.BriefCause(failure.Message())
	}
	switch {
	case temporal.IsTimeoutError(err):
		return "its worker was lost, again and again; look for crashes or lack of memory in the workers' logs"
	case temporal.IsTerminatedError(err):
		return "its workflow was terminated"
	case temporal.IsCanceledError(err):
		return "it was cancelled"
	}
	return activities.BriefCause(err.Error())
}
