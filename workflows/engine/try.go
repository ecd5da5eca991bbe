package engine

import (
	"context"
	"errors"
	"slices"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/worker"

	"github.com/topogrid/topogrid/pkg/dag"
)

// A passing fault gets eight tries over about 35 s.
const (
	maxTries   = 8
	firstRetry = 500 * time.Millisecond
	lastRetry  = 10 * time.Second
)

const lostCause = "its worker was lost, again and again; look for crashes or lack of memory in the workers' logs"

// tries is what one try at an activity hands to the next, in its heartbeats.
type tries struct {
	Workers []string `json:"workers,omitempty"` // that have had a try
	Counted int      `json:"counted,omitempty"`
	Lost    int      `json:"lost,omitempty"` // counted tries that ended without a word
	// Answered is the last try that ended with an error of its own.
	Answered int32 `json:"answered,omitempty"`
}

// try makes one try at an activity's work, and tells Temporal whether and when to
// make another. work is told if it is the last.
//
// A try counts only if every worker on the queue has had one. A bad worker fails
// at once and is always free, so it would otherwise use them all up.
func (s *servant) try(ctx context.Context, maxLost int, work func(ctx context.Context, last bool) error) error {
	info := activity.GetInfo(ctx)
	if info.IsLocalActivity {
		return work(ctx, false)
	}
	var t tries
	counts := true
	if info.Attempt > 1 {
		_ = activity.GetHeartbeatDetails(ctx, &t) // A try that was lost early left none.
		if !slices.Contains(t.Workers, s.identity) {
			t.Workers = append(t.Workers, s.identity)
		}
		// Workers that crash come back under new names, so those are bounded too.
		if counts = len(t.Workers) > maxTries || !s.anotherPolls(ctx, info.TaskQueue, t.Workers); counts {
			if t.Counted++; t.Answered != info.Attempt-1 {
				t.Lost++
			}
		}
		if t.Lost >= maxLost || t.Counted > maxTries {
			return temporal.NewNonRetryableApplicationError(lostCause, workerLost, nil)
		}
		activity.RecordHeartbeat(ctx, t) // before the work can crash this worker too
	} else {
		t.Workers = []string{s.identity}
	}

	last := counts && t.Counted >= maxTries-1
	alive, stop := s.keepAlive(ctx, t)
	err := work(alive, last)
	cancelled, passing := alive.Err() != nil, dag.Passing(alive, err)
	stop()
	switch {
	case err == nil:
		return nil
	case !passing || last && !cancelled:
		return temporal.NewNonRetryableApplicationError(brief(err.Error(), maxCause), "Failed", nil)
	}
	t.Answered = info.Attempt
	activity.RecordHeartbeat(ctx, t)
	if cancelled && temporal.IsCanceledError(context.Cause(ctx)) {
		return ctx.Err()
	}
	return temporal.NewApplicationErrorWithOptions(brief(err.Error(), maxCause), "Passing", temporal.ApplicationErrorOptions{
		NextRetryDelay: min(firstRetry<<t.Counted, lastRetry),
	})
}

func (s *servant) anotherPolls(ctx context.Context, queue string, tried []string) bool {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	all, _ := pollers(ctx, s.client, queue) // If Temporal does not say, the try counts.
	return slices.ContainsFunc(all, func(identity string) bool { return !slices.Contains(tried, identity) })
}

// keepAlive sends heartbeats until stop is called. Its context ends when the work
// is no longer wanted. The activity's own also ends when a heartbeat fails, as in
// any stall of the server, but the next try can use what this one goes on to store.
func (s *servant) keepAlive(ctx context.Context, t tries) (alive context.Context, stop func()) {
	alive, cancel := context.WithCancel(context.WithoutCancel(ctx))
	silent := make(chan struct{})
	go func() {
		defer close(silent)
		for wait(alive, time.Second) {
			activity.RecordHeartbeat(alive, t)
		}
	}()
	go func() {
		defer cancel()
		select {
		case <-alive.Done():
			return
		case <-ctx.Done():
		}
		if cause := context.Cause(ctx); temporal.IsCanceledError(cause) || errors.Is(cause, worker.ErrWorkerShutdown) || isOverdue(ctx) {
			return
		}
		for alive.Err() == nil && s.stillWanted(alive) {
			wait(alive, 2*time.Second)
		}
	}()
	return alive, func() { cancel(); <-silent }
}

func isOverdue(ctx context.Context) bool {
	deadline, ok := ctx.Deadline()
	return ok && time.Now().After(deadline)
}

// stillWanted is false once the activity's workflow has closed, or its worker stops.
func (s *servant) stillWanted(ctx context.Context) bool {
	select {
	case <-activity.GetWorkerStopChannel(ctx):
		return false
	default:
	}
	caller := activity.GetInfo(ctx).WorkflowExecution
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	d, err := s.client.DescribeWorkflowExecution(ctx, caller.ID, caller.RunID)
	if err != nil {
		_, gone := errors.AsType[*serviceerror.NotFound](err)
		return !gone
	}
	return d.GetWorkflowExecutionInfo().GetStatus() == enums.WORKFLOW_EXECUTION_STATUS_RUNNING
}

// wait returns false if ctx ends first.
func wait(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
