// Package workflows runs the study on Temporal, for programs that were written
// before package engine, beneath it, could run any graph. New ones use that, or
// starter/launch.
package workflows

import (
	"cmp"
	"context"
	"os"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/worker"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/workflows/engine"
)

// TaskQueue is the default task queue.
//
// Deprecated: Use [engine.TaskQueue].
const TaskQueue = engine.TaskQueue

// WorkerOptions tune a worker.
//
// Deprecated: Use [engine.WorkerOptions].
type WorkerOptions struct {
	Slots int
	Drain time.Duration
}

// NewWorker returns a worker for the study.
//
// Deprecated: Use [engine.NewWorker] with [activities.Study].
func NewWorker(c client.Client, queue string, store *artifact.Store, o WorkerOptions) worker.Worker {
	return engine.NewWorker(c, queue, store, engine.WorkerOptions{Slots: o.Slots, Drain: o.Drain}, activities.Study)
}

// Start starts the latest attempt of a run whose record and plan are stored.
//
// Deprecated: Use [engine.Start].
func Start(ctx context.Context, c client.Client, queue string, run *artifact.Run, plan *activities.Plan) (client.WorkflowRun, error) {
	stored, err := activities.Study.Plan(*plan)
	if err != nil {
		return nil, err
	}
	var g *dag.Graph
	if g, err = stored.Graph(activities.Study); err != nil {
		return nil, err
	}
	return engine.Start(ctx, c, cmp.Or(os.Getenv("TEMPORAL_NAMESPACE"), client.DefaultNamespace), queue, run, g)
}

// SearchAttributes returns the attributes that a namespace must have.
//
// Deprecated: Use [engine.SearchAttributes].
func SearchAttributes() map[string]enums.IndexedValueType { return engine.SearchAttributes() }

// ID returns the ID of the workflow that runs a path of a run's grid.
//
// Deprecated: Use [engine.ID].
func ID(run, path string) string { return engine.ID(run, path) }

// Link returns the page of a workflow in the Temporal UI at base.
//
// Deprecated: Use [engine.Link].
func Link(base, namespace, workflow, workflowRun string) string {
	return engine.Link(base, namespace, workflow, workflowRun)
}

// Cause returns an error's own words, without Temporal's wrapping.
//
// Deprecated: Use [engine.Cause].
func Cause(err error) string { return engine.Cause(err) }

// Ended reports whether err is a workflow's own end, and not a failure to reach it.
//
// Deprecated: Use [engine.Ended].
func Ended(err error) bool { return engine.Ended(err) }

// Recorded reports whether a study that ended with err closed its run's record.
//
// Deprecated: Use [engine.Recorded].
func Recorded(err error) bool { return engine.Recorded(err) }
