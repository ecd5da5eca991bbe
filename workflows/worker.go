package workflows

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
)

// TaskQueue is the default task queue.
const TaskQueue = "topogrid"

// WorkerOptions tune a worker.
type WorkerOptions struct {
	// Slots is the number of steps to compute at once. 0 means one for each core.
	Slots int
	// Drain is how long running steps may take to finish when the worker stops.
	Drain time.Duration
}

// NewWorker returns a worker for all workflows and activities.
func NewWorker(c client.Client, queue string, store *artifact.Store, o WorkerOptions) worker.Worker {
	if o.Slots <= 0 {
		o.Slots = runtime.GOMAXPROCS(0)
	}
	w := worker.New(c, queue, worker.Options{
		// A few tasks wait at hand, so that no core idles through a round trip.
		MaxConcurrentActivityExecutionSize: 2*o.Slots + 2,
		MaxConcurrentActivityTaskPollers:   o.Slots + 1,
		MaxHeartbeatThrottleInterval:       2 * time.Second,
		WorkerStopTimeout:                  o.Drain,
		// The default of 1 s mistakes a busy machine for a stuck workflow.
		DeadlockDetectionTimeout: time.Minute,
	})
	register(w)
	activities.New(store, o.Slots).Register(w)
	return w
}

type registry interface {
	RegisterWorkflowWithOptions(fn any, options workflow.RegisterOptions)
}

func register(r registry) {
	r.RegisterWorkflowWithOptions(studyWorkflow, workflow.RegisterOptions{Name: string(activities.StudyLevel)})
	r.RegisterWorkflowWithOptions(pointWorkflow, workflow.RegisterOptions{Name: string(activities.PointLevel)})
	r.RegisterWorkflowWithOptions(panelWorkflow, workflow.RegisterOptions{Name: string(activities.PanelLevel)})
	r.RegisterWorkflowWithOptions(variantWorkflow, workflow.RegisterOptions{Name: string(activities.VariantLevel)})
}

// Start starts the latest attempt of a run whose record and plan are stored.
func Start(ctx context.Context, c client.Client, queue string, run *artifact.Run, plan *activities.Plan) (client.WorkflowRun, error) {
	root, err := plan.Root()
	if err != nil {
		return nil, err
	}
	s := plan.Points[0].Study
	return c.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID:                                       run.ID,
		TaskQueue:                                queue,
		WorkflowExecutionErrorWhenAlreadyStarted: true,
		TypedSearchAttributes:                    attributes(run.ID, root.Place),
		StaticSummary: fmt.Sprintf("Quarters × timeframes × variants × assets: %d × %d × %d × %d. Attempt %d.",
			len(s.Quarters), len(s.Timeframes), len(s.GridVariants()), len(s.Assets), run.Attempt),
		StaticDetails: fmt.Sprintf("Filter the list by `StudyRun = %q`, and by `Quarter`, `Timeframe`, `Variant` or `FailedAssets`. "+
			"A cell is a **fit** step of its Variant workflow. The study:\n\n````yaml\n%.12000s\n````", run.ID, run.Study),
	}, string(activities.StudyLevel), input{
		Attempt: activities.Attempt{Run: run.ID, Number: run.Attempt, Plan: run.Plan},
		Scope:   root,
	})
}

// Ended reports whether err is a workflow's own end, and not a failure to reach it.
func Ended(err error) bool {
	_, ok := errors.AsType[*temporal.WorkflowExecutionError](err)
	return ok
}

// Recorded reports whether a study that ended with err closed its run's record.
func Recorded(err error) bool {
	_, ok := tallyOf(err)
	return ok
}
