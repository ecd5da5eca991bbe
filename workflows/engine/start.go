package engine

import (
	"context"
	"errors"
	"fmt"
	"net/url"

	"go.temporal.io/api/enums/v1"
	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

// Start starts the latest attempt of a run whose record and plan are stored.
// namespace is the client's, which links in Temporal's UI must name.
func Start(ctx context.Context, c client.Client, namespace, queue string, run *artifact.Run, g *dag.Graph) (client.WorkflowRun, error) {
	return c.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID:                                       run.ID,
		TaskQueue:                                queue,
		WorkflowExecutionErrorWhenAlreadyStarted: true,
		TypedSearchAttributes:                    attributes(run.ID, nil),
		Memo:                                     map[string]any{attemptMemo: run.Attempt},
		StaticSummary:                            fmt.Sprintf("%.100s: %d steps. Attempt %d.", g.Plan().Program, len(g.Nodes()), run.Attempt),
		StaticDetails:                            contents(namespace, run, g),
	}, runWorkflow, cursor{attempt: attempt{run.ID, run.Attempt, run.Plan, g.Digest()}})
}

const attemptMemo = "attempt"

// Attempt returns the attempt that a run's workflow makes. It is 0 for one of
// the first release, which no worker of this one can carry on.
func Attempt(info *workflowpb.WorkflowExecutionInfo) (number int) {
	if memo := info.GetMemo().GetFields()[attemptMemo]; memo == nil || converter.GetDefaultDataConverter().FromPayload(memo, &number) != nil {
		return 0
	}
	return number
}

// ID returns the ID of the workflow that runs a part of a run.
func ID(run, path string) string {
	if path == "" {
		return run
	}
	return run + "/" + path
}

// Link returns the page of a workflow in the Temporal UI at base. With no
// workflowRun, the UI finds the latest.
func Link(base, namespace, workflow, workflowRun string) string {
	page := fmt.Sprintf("%s/namespaces/%s/workflows/%s", base, url.PathEscape(namespace), url.PathEscape(workflow))
	if workflowRun == "" {
		return page
	}
	return page + "/" + workflowRun + "/history"
}

// The attributes by which Temporal's UI filters workflows. A part's place fills
// those of the axes that have one.
var (
	runKey    = temporal.NewSearchAttributeKeyKeyword("StudyRun")
	failedKey = temporal.NewSearchAttributeKeyKeywordList("FailedAssets")
	axes      = []string{"Quarter", "Timeframe", "Variant"}
)

// SearchAttributes returns the attributes that a namespace must have.
func SearchAttributes() map[string]enums.IndexedValueType {
	types := map[string]enums.IndexedValueType{runKey.GetName(): runKey.GetValueType(), failedKey.GetName(): failedKey.GetValueType()}
	for _, axis := range axes {
		types[axis] = enums.INDEXED_VALUE_TYPE_KEYWORD
	}
	return types
}

func attributes(run string, place map[string]string) temporal.SearchAttributes {
	values := []temporal.SearchAttributeUpdate{runKey.ValueSet(run)}
	for _, axis := range axes {
		if value, ok := place[axis]; ok {
			values = append(values, temporal.NewSearchAttributeKeyKeyword(axis).ValueSet(value))
		}
	}
	return temporal.NewSearchAttributes(values...)
}

// The types of the errors that workflows tell apart.
const (
	stepsFailed = "StepsFailed" // a workflow ran to its end, but not all of its steps did
	workerLost  = "WorkerLost"  // an activity's tries ended without a word
)

func hasType(err error, kind string) bool {
	failure, ok := errors.AsType[*temporal.ApplicationError](err)
	return ok && failure.Type() == kind
}

// Ended reports whether err is a workflow's own end, and not a failure to reach it.
func Ended(err error) bool {
	_, ok := errors.AsType[*temporal.WorkflowExecutionError](err)
	return ok
}

// Recorded reports whether a run that ended with err closed its record.
func Recorded(err error) bool { return hasType(err, stepsFailed) }

// Cause returns an error's own words, without Temporal's wrapping.
func Cause(err error) string {
	if failure, ok := errors.AsType[*temporal.ApplicationError](err); ok {
		return brief(failure.Message(), maxCause)
	}
	switch {
	case temporal.IsTimeoutError(err):
		return lostCause
	case temporal.IsTerminatedError(err):
		return "its workflow was terminated"
	case temporal.IsCanceledError(err):
		return "it was cancelled"
	}
	return brief(err.Error(), maxCause)
}

const maxCause = 800

// brief cuts text to about this many bytes.
func brief(text string, limit int) string {
	for i := range text {
		if i > limit {
			return text[:i] + "…"
		}
	}
	return text
}
