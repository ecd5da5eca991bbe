package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/starter/internal/display"
	"github.com/topogrid/topogrid/workflows"
)

var errHostGone = errors.New("the local server has stopped")

const (
	quietAfter = 15 * time.Second // with no progress, before looking for a reason
	patience   = 2 * time.Minute  // with no worker or no server, before giving up
)

// follow shows an attempt's progress until its workflow ends. It returns nil if
// the run's record then says how that was. Ctrl-C cancels the run.
func follow(c *connection, store *artifact.Store, run *artifact.Run, plan *activities.Plan) error {
	ctx, stop := context.WithCancel(c.cmd.Context())
	defer stop()
	watch, err := plan.Watch(store, run)
	if err != nil {
		return err
	}
	ended := make(chan error, 1)
	go func() { ended <- c.await(ctx, run.ID) }()

	progress := display.NewProgress(c.cmd.ErrOrStderr(), activities.Stages())
	defer progress.Close()
	moved, checked := time.Now(), time.Now()
	// The first look comes late enough that a cached run never pays for it.
	for look := time.After(400 * time.Millisecond); ; {
		select {
		case <-ctx.Done():
			progress.Close()
			return c.abandon(run)
		case <-c.lost():
			return errHostGone
		case err := <-ended:
			if ctx.Err() != nil {
				continue
			}
			if progress.Started() {
				if m, err := watch(ctx); err == nil {
					progress.Update(m.Counts())
				}
			}
			return c.verdictOn(store, run, err)
		case <-look:
		}
		start := time.Now()
		brief, cancel := context.WithTimeout(ctx, 20*time.Second)
		m, storeErr := watch(brief)
		cancel()
		if storeErr == nil && progress.Update(m.Counts()) {
			moved = time.Now()
		}
		if ctx.Err() == nil && time.Since(moved) > quietAfter && time.Since(checked) > quietAfter {
			checked = time.Now()
			absent := c.checkWorkers(ctx)
			if absent != nil && time.Since(moved) > patience {
				return fmt.Errorf("%w; the run stays open, and `starter resume %s` follows it again", absent, run.ID)
			}
			progress.Note(c.delay(ctx, run, cmp.Or(absent, storeErr), time.Since(moved)))
		}
		// Looking takes at most a twentieth of a core, and few requests to a bucket.
		wait := max(250*time.Millisecond, 20*time.Since(start))
		if !store.Local() {
			wait = max(time.Second, 5*time.Since(start))
		}
		look = time.After(min(wait, 10*time.Second))
	}
}

// await returns the workflow's error. It waits through an outage of the server.
func (c *connection) await(ctx context.Context, id string) error {
	for {
		err := c.GetWorkflow(ctx, id, "").Get(ctx, nil)
		if err == nil || workflows.Ended(err) || isNotFound(err) || pause(ctx, time.Second) != nil {
			return err
		}
	}
}

// delay says what a run that makes no progress is waiting for.
func (c *connection) delay(ctx context.Context, run *artifact.Run, known error, idle time.Duration) string {
	if known != nil {
		return "waiting: " + known.Error()
	}
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	ids, _ := c.openWorkflows(ctx, fmt.Sprintf(` AND StudyRun = %q`, run.ID))
	for _, id := range ids[:min(len(ids), 20)] {
		d, err := c.DescribeWorkflowExecution(ctx, id, "")
		if err != nil {
			break
		}
		for _, a := range d.GetPendingActivities() {
			if failure := a.GetLastFailure(); failure != nil {
				return fmt.Sprintf("retrying %s, try %d of %d: %s", a.GetActivityId(), a.GetAttempt(), a.GetMaximumAttempts(), failure.GetMessage())
			}
		}
	}
	return fmt.Sprintf("long steps are computing; the last one ended %s ago", idle.Round(time.Second))
}

// verdictOn returns nil if the workflow closed the run's record, and else why it could not.
func (c *connection) verdictOn(store *artifact.Store, run *artifact.Run, ended error) error {
	if ended == nil {
		return nil
	}
	if latest, err := store.Run(c.cmd.Context(), run.ID); err == nil && latest.Status != artifact.Running || workflows.Recorded(ended) {
		return nil
	}
	return fmt.Errorf("run %s stopped: %s\nWhat it finished is kept; go on with `starter resume %[1]s`", run.ID, workflows.Cause(ended))
}

// abandon cancels the run after Ctrl-C.
func (c *connection) abandon(run *artifact.Run) error {
	c.cmd.PrintErrln("cancelling the run; Ctrl-C again leaves at once")
	if err := c.cancel(context.WithoutCancel(c.cmd.Context()), run.ID); err != nil {
		warn(c.cmd, err.Error())
	}
	return fmt.Errorf("run %s was cancelled. What it finished is kept; go on with `starter resume %[1]s`", run.ID)
}

// cancel ends a run's workflow: gently if a worker answers soon, or else by force.
func (c *connection) cancel(ctx context.Context, id string) error {
	gently, stop := context.WithTimeout(ctx, 8*time.Second)
	defer stop()
	if c.CancelWorkflow(gently, id, "") == nil {
		if err := c.GetWorkflow(gently, id, "").Get(gently, nil); err == nil || workflows.Ended(err) {
			return nil
		}
	}
	ctx, stop = context.WithTimeout(ctx, 5*time.Second)
	defer stop()
	if err := c.TerminateWorkflow(ctx, id, "", "cancelled"); err != nil && !isNotFound(err) {
		return fmt.Errorf("cancel %s: %w", id, err)
	}
	return nil
}
