package launch

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/workflows/cluster"
	"github.com/topogrid/topogrid/workflows/engine"
)

// callLimit bounds one question to Temporal.
const callLimit = 10 * time.Second

// An execution is the latest workflow of a run. It is zero if there is none.
type execution struct {
	found, open bool
	attempt     int // 0 if an earlier release started it
	queue       string
}

func (c *connection) describe(ctx context.Context, id string) (execution, error) {
	defer c.home.sayIfSlow("waiting for Temporal at %s to describe run %s", c.target.HostPort, id)()
	call, cancel := context.WithTimeout(ctx, 2*callLimit)
	defer cancel()
	d, err := c.DescribeWorkflowExecution(call, id, "")
	if is[*serviceerror.NotFound](err) {
		return execution{}, nil
	} else if err != nil {
		return execution{}, c.explain(ctx, err)
	}
	info := d.GetWorkflowExecutionInfo()
	return execution{true, info.GetStatus() == enums.WORKFLOW_EXECUTION_STATUS_RUNNING, engine.Attempt(info), info.GetTaskQueue()}, nil
}

// precedes reports whether the run's latest attempt may be about to start its workflow.
func (c *connection) precedes(e execution, run *artifact.Run) bool {
	earlier := !e.found || e.attempt < run.Attempt
	return !e.open && earlier && time.Since(run.Started).Abs() < c.home.options.Patience
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

// explain words an error of a call to Temporal, and gives a remedy.
func (c *connection) explain(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	} else if c.local != nil {
		return fmt.Errorf("no answer from the local server: %w; if its process, %d, is suspended, continue or end it", err, c.local.Info().PID)
	}
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	if why := cluster.Check(ctx, c.Client, c.target); errors.Is(why, cluster.ErrRefused) || errors.Is(why, cluster.ErrNoNamespace) {
		return inputError{why}
	}
	return fmt.Errorf("no answer from Temporal at %s: %w; check the network, and that the server is up", c.target.HostPort, err)
}

// openWorkflows lists the IDs of running workflows. The list lags a little.
func (c *connection) openWorkflows(ctx context.Context, filter string) (ids []string, err error) {
	request := &workflowservice.ListWorkflowExecutionsRequest{Query: `ExecutionStatus = "Running"` + filter}
	for {
		page, err := c.ListWorkflow(ctx, request)
		if err != nil {
			return nil, err
		}
		for _, e := range page.GetExecutions() {
			ids = append(ids, e.GetExecution().GetWorkflowId())
		}
		if request.NextPageToken = page.GetNextPageToken(); len(request.NextPageToken) == 0 {
			return ids, nil
		}
	}
}

// pollers tells whether a queue has a live worker. The server lists a dead one
// for minutes, with the time of its last poll. That time is only ever compared
// with another of the server's, so this machine's clock may be wrong.
type pollers struct {
	latest time.Time // by the server's clock
	seen   time.Time // by this machine's: when latest last moved
}

// pollGap is more than the minute that an idle worker's poll lasts.
const pollGap = 75 * time.Second

func (p *pollers) alive(polls []time.Time, now time.Time) bool {
	for _, at := range polls {
		if at.After(p.latest) {
			p.latest, p.seen = at, now
		}
	}
	return len(polls) > 0 && now.Sub(p.seen) < pollGap
}

// checkWorkers returns an error if no worker has polled the queue lately.
func (c *connection) checkWorkers(ctx context.Context) error {
	call, cancel := context.WithTimeout(ctx, callLimit)
	defer cancel()
	queue, err := c.DescribeTaskQueue(call, c.queue, enums.TASK_QUEUE_TYPE_WORKFLOW)
	if err != nil {
		return c.explain(ctx, err)
	}
	var polls []time.Time
	for _, p := range queue.GetPollers() {
		polls = append(polls, p.GetLastAccessTime().AsTime())
	}
	if c.pollers.alive(polls, time.Now()) {
		return nil
	}
	return c.noWorker()
}

func (c *connection) noWorker() error {
	if c.local != nil {
		return errors.New("the command that computed the run's steps has gone, and this one has other code; `starter cancel` the run before you resume it")
	}
	return fmt.Errorf("no worker polls task queue %s in namespace %s; start `worker` with the same --temporal, --task-queue and --store", c.queue, c.target.Namespace)
}

// awaitWorkers gives a cluster's workers that are just starting time to appear.
func (c *connection) awaitWorkers(ctx context.Context) error {
	limit := c.home.options.Patience / 2
	for start, said := time.Now(), false; ; {
		err := c.checkWorkers(ctx)
		if err == nil || errors.Is(err, ErrBadInput) || time.Since(start) > limit {
			return err
		}
		if !said && time.Since(start) > time.Second {
			c.home.say("waiting up to %s: %v", limit, err)
			said = true
		}
		if err := pause(ctx, 500*time.Millisecond); err != nil {
			return err
		}
	}
}
