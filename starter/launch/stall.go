package launch

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/workflowservice/v1"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/workflows/engine"
)

const (
	checkAfter = 3 * time.Second  // with no progress, before looking for a reason
	noteEvery  = 15 * time.Second // between two notes on why there is none
)

// A stall is a stretch of a run in which no step ends.
type stall struct {
	since, checked, noted time.Time
	blocked               time.Time // since when something that the run needs is absent
	stuck                 error
}

// explain says now and then what the run waits for. It returns an error when
// waiting is of no more use.
func (s *stall) explain(ctx context.Context, c *connection, run *artifact.Run, absent error, say func(string)) error {
	if time.Since(s.since) < checkAfter || time.Since(s.checked) < checkAfter {
		return nil
	}
	if c.local != nil {
		if err := c.local.CheckSpace(); err != nil {
			return err
		}
	}
	if absent == nil {
		absent = c.checkWorkers(ctx)
	}
	var now tasks
	if absent == nil {
		now = c.pendingTasks(ctx, run.ID)
		// Between two of its tries a failing task looks like any other.
		if now.stuck != nil || len(now.running) > 0 {
			s.stuck = now.stuck
		}
		absent = s.stuck
	}
	switch s.checked = time.Now(); {
	case ctx.Err() != nil:
		return nil //nolint:nilerr // The caller sees to a cancelled context.
	case absent == nil:
		s.blocked = time.Time{}
	case s.blocked.IsZero():
		s.blocked = time.Now()
	case time.Since(s.blocked) > c.home.options.Patience:
		return absent
	}
	switch idle := time.Since(s.since); {
	case time.Since(s.noted) < noteEvery:
		return nil
	case absent != nil:
		say("waiting: " + absent.Error())
	case now.retrying != "":
		say(now.retrying)
	case idle < noteEvery:
		return nil
	case len(now.running) == 0:
		say(fmt.Sprintf("no worker has taken a step for %s; unless all are busy with other runs, %v", idle.Round(time.Second), c.noWorker()))
	default:
		say(fmt.Sprintf("still computing %s; the last step ended %s ago", briefly(now.running), idle.Round(time.Second)))
	}
	s.noted = time.Now()
	return nil
}

// tasks is what Temporal says of a run's open workflows.
type tasks struct {
	running  []string // the activities that a worker has taken
	retrying string   // one whose last try failed
	stuck    error    // a workflow that cannot take its next step
}

func (c *connection) pendingTasks(ctx context.Context, run string) (t tasks) {
	const most = 64
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	ids, _ := c.openWorkflows(ctx, fmt.Sprintf(` AND StudyRun = %q`, run))
	ids = slices.Insert(slices.DeleteFunc(ids, func(id string) bool { return id == run }), 0, run)
	for _, id := range ids[:min(len(ids), most)] {
		d, err := c.DescribeWorkflowExecution(ctx, id, "")
		if err != nil {
			break
		}
		if d.GetPendingWorkflowTask().GetAttempt() > 1 && t.stuck == nil {
			t.stuck = c.taskFailure(ctx, id)
		}
		for _, a := range d.GetPendingActivities() {
			if a.GetState() == enums.PENDING_ACTIVITY_STATE_STARTED {
				t.running = append(t.running, a.GetActivityType().GetName()+" in "+id)
			} else if failure := a.GetLastFailure(); failure != nil {
				t.retrying = cmp.Or(t.retrying, fmt.Sprintf("retrying %s in %s: %s", a.GetActivityType().GetName(), id, failure.GetMessage()))
			}
		}
	}
	t.running = slices.Compact(t.running)
	return t
}

// taskFailure says why a workflow's task keeps failing, or is nil if it has just
// succeeded. Temporal repeats such a task without end, and records only the first.
func (c *connection) taskFailure(ctx context.Context, id string) error {
	latest, _ := c.WorkflowService().GetWorkflowExecutionHistoryReverse(ctx, &workflowservice.GetWorkflowExecutionHistoryReverseRequest{
		Namespace: c.target.Namespace, Execution: &common.WorkflowExecution{WorkflowId: id},
	})
	const fails = "workflow %s keeps failing: %.400s; %s"
	needs := "the namespace must have these search attributes, with these types:\n" + c.addCommands(engine.SearchAttributes())
	for _, event := range latest.GetHistory().GetEvents() {
		switch failed := event.GetWorkflowTaskFailedEventAttributes(); {
		case event.GetEventType() == enums.EVENT_TYPE_WORKFLOW_TASK_COMPLETED:
			return nil
		case event.GetEventType() == enums.EVENT_TYPE_WORKFLOW_TASK_TIMED_OUT && c.local == nil:
			// That is also how the server refuses an attribute's value.
			return fmt.Errorf(fails, id, "its task times out", "the workers' logs say why. Unless they are overloaded, "+needs)
		case failed.GetCause() == enums.WORKFLOW_TASK_FAILED_CAUSE_BAD_SEARCH_ATTRIBUTES:
			return fmt.Errorf(fails, id, failed.GetFailure().GetMessage(), needs)
		case failed != nil:
			return fmt.Errorf(fails, id, failed.GetFailure().GetMessage(), "see that task queue "+c.queue+" has only workers of this release")
		}
	}
	return nil
}
