package workflows

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

// steps runs, all at once, the scope's steps of these stages that the cache lacks.
func steps(stages ...dag.Stage) phase {
	return func(ctx workflow.Context, r *runner) (int, error) {
		query := activities.StepQuery{Attempt: r.Attempt, Scope: r.Scope.Place, From: r.From}
		var names []string
		for _, stage := range stages {
			if slices.Contains(r.Scope.Stages, stage) {
				query.Stages, names = append(query.Stages, stage), append(names, string(stage))
			}
		}
		if len(names) == 0 {
			return 0, nil
		}
		var page activities.StepPage
		asking := withActivity(ctx, r.id("lookup"), "ask the cache: "+strings.Join(names, ", "))
		if err := workflow.ExecuteActivity(asking, acts.Lookup, query).Get(ctx, &page); err != nil {
			return 0, err
		}

		running := make([]workflow.Future, len(page.Steps))
		for i, s := range page.Steps {
			if s.State == dag.Pending {
				ctx := withActivity(ctx, ID(r.Run, s.Step.Path)+":"+string(s.Step.Stage), s.Step.Path)
				running[i] = workflow.ExecuteActivity(ctx, string(s.Step.Stage), activities.Task{Attempt: r.Attempt, Step: s.Step})
			}
			r.details.setStep(ctx, s)
		}
		var failures []artifact.Failure
		for i, s := range page.Steps {
			if running[i] != nil {
				r.details.await(ctx, running[i])
				s = settle(ctx, running[i], s)
				r.details.setStep(ctx, s)
			}
			switch s.State {
			case dag.Failed:
				failures = append(failures, artifact.Failure{Stage: string(s.Step.Stage), Path: s.Step.Path, Cause: s.Cause})
				r.Tally.add(tally{1, []string{s.Asset}})
			case dag.Skipped:
				r.Tally.add(tally{0, []string{s.Asset}})
			}
		}
		return page.Next, r.note(ctx, failures)
	}
}

// settle waits for a step, and returns its receipt whether or not it succeeds.
func settle(ctx workflow.Context, running workflow.Future, pending activities.Receipt) activities.Receipt {
	var receipt activities.Receipt
	err := running.Get(ctx, &receipt)
	if err == nil {
		return receipt
	}
	if failure, ok := errors.AsType[*temporal.ApplicationError](err); !ok || failure.Details(&receipt) != nil {
		receipt = pending
	}
	receipt.State, receipt.Cause = dag.Failed, Cause(err)
	return receipt
}

// together runs, all at once, the children of this level that have work to do.
func together(level activities.Level) phase { return children(level, false) }

// inTurn runs them one after another.
func inTurn(level activities.Level) phase { return children(level, true) }

func children(level activities.Level, serial bool) phase {
	return func(ctx workflow.Context, r *runner) (int, error) {
		if !slices.Contains(r.Scope.Levels, level) {
			return 0, nil
		}
		var page activities.BranchPage
		query := activities.BranchQuery{Attempt: r.Attempt, Scope: r.Scope.Place, Level: level, From: r.From}
		asking := withActivity(ctx, r.id("lookup"), fmt.Sprintf("ask the cache: each %s", level))
		if err := workflow.ExecuteActivity(asking, acts.Branches, query).Get(ctx, &page); err != nil {
			return 0, err
		}

		running := make([]workflow.Future, len(page.Branches))
		for i, b := range page.Branches {
			if b.Steps[dag.Pending] == 0 || ctx.Err() != nil {
				continue
			}
			running[i] = r.startChild(ctx, level, b)
			r.details.setBranch(ctx, r.Run, b, true, nil)
			if serial {
				r.details.await(ctx, running[i])
				r.details.setBranch(ctx, r.Run, b, false, running[i].Get(ctx, nil))
			}
		}
		var failures []artifact.Failure
		for i, b := range page.Branches {
			var err error
			if running[i] != nil {
				r.details.await(ctx, running[i])
				err = running[i].Get(ctx, nil)
			}
			if t, ok := tallyOf(err); ok {
				r.Tally.add(t)
			} else if err != nil {
				// The child did not reach its end. A failure with no stage
				// stands for whatever it left undone.
				failures = append(failures, artifact.Failure{Path: b.Scope.Path(), Cause: Cause(err)})
				r.Tally.Steps++
			}
			r.details.setBranch(ctx, r.Run, b, false, err)
		}
		return page.Next, r.note(ctx, failures)
	}
}

func (r *runner) startChild(ctx workflow.Context, level activities.Level, b activities.Branch) workflow.Future {
	ctx = workflow.WithChildOptions(ctx, workflow.ChildWorkflowOptions{
		WorkflowID:            ID(r.Run, b.Scope.Path()),
		WorkflowIDReusePolicy: enums.WORKFLOW_ID_REUSE_POLICY_TERMINATE_IF_RUNNING, //nolint:staticcheck // Its successor is not offered for children.
		TypedSearchAttributes: attributes(r.Run, b.Scope.Place),
		StaticSummary:         b.Scope.Path(),
		StaticDetails:         childDetails(r.Run, b),
	})
	return workflow.ExecuteChildWorkflow(ctx, string(level), input{Attempt: r.Attempt, Scope: b.Scope})
}
