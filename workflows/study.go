// Package workflows says what runs when. It does no I/O and no arithmetic.
//
// One Study workflow has a Panel for each quarter and timeframe, which has a
// Variant for each score, which runs an activity for each asset. Every phase
// first asks the cache, in batches, and starts only what is missing. A step that
// fails skips those that need it, and no others.
//
// [NewWorker] serves the workflows and their activities, and [Start] begins a run.
package workflows

import (
	"fmt"
	"slices"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
)

// grid takes a study from its files to its findings: the paper's Figure 1.
var grid = []phase{
	steps(activities.Ingest),
	steps(activities.Impute, activities.Causal), // section 3.1
	together(activities.PanelLevel),
	steps(activities.Models, activities.Diagnose), // eqs. 10 and 11
	steps(activities.Evidence),
}

// panelWorkflow describes one quarter at one timeframe, and fans out to its scores.
func panelWorkflow(ctx workflow.Context, in input) error {
	return newRunner(in).run(ctx,
		steps(activities.Bars),
		steps(activities.Topology), // eqs. 2 to 4
		together(activities.VariantLevel),
		steps(activities.Diagnose),
	)
}

// variantWorkflow scores one panel with one variant, and fits each asset's cell.
func variantWorkflow(ctx workflow.Context, in input) error {
	return newRunner(in).run(ctx,
		steps(activities.Score), // eq. 5
		steps(activities.Fit),   // eqs. 6 to 9
		steps(activities.Placebo, activities.Forecast),
	)
}

// pointWorkflow runs the study again at one point of its sweep.
func pointWorkflow(ctx workflow.Context, in input) error {
	return newRunner(in).run(ctx, grid...)
}

// studyWorkflow runs one attempt at a run, and closes the run's record however it ends.
func studyWorkflow(ctx workflow.Context, in input) (activities.Outcome, error) {
	r := newRunner(in)
	err := r.run(ctx, append(slices.Clip(grid),
		inTurn(activities.PointLevel), // so that each point finds the others' steps in the cache
		steps(activities.Sweep),
		steps(activities.Report),
	)...)
	if workflow.IsContinueAsNewError(err) {
		return activities.Outcome{}, err
	}
	end := activities.Ending{Attempt: in.Attempt, Cancelled: ctx.Err() != nil}
	if _, someFailed := tallyOf(err); err != nil && !someFailed && !end.Cancelled {
		end.Cause = Cause(err)
	}
	finishing, cancel := workflow.NewDisconnectedContext(ctx)
	defer cancel()
	var outcome activities.Outcome
	finishErr := workflow.ExecuteActivity(withActivity(finishing, r.id("finish"), "store the run's record"), acts.Finish, end).Get(finishing, &outcome)
	switch {
	case end.Cancelled:
		return outcome, temporal.NewCanceledError()
	case end.Cause != "":
		return outcome, err
	case finishErr != nil:
		return outcome, finishErr
	case outcome.Status != artifact.OK:
		return outcome, temporal.NewNonRetryableApplicationError(
			fmt.Sprintf("%d of %d cells succeeded; see `starter status %s`", outcome.Cells.OK, outcome.Cells.Total, in.Run), stepsFailed, nil, r.Tally)
	}
	return outcome, nil
}
