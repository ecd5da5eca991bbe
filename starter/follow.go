package main

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/starter/internal/display"
	"github.com/topogrid/topogrid/workflows"
)

const (
	checkAfter = 3 * time.Second  // with no progress, before looking for a reason
	noteEvery  = 15 * time.Second // between two notes on why there is none
)

// patience is how long a command waits for a worker, a server or a store that is absent.
var patience = time.Minute

// follow shows an attempt's progress until its workflow or ctx ends. It returns
// nil if the run's record then says how the attempt ended.
func (c *connection) follow(ctx context.Context, store *artifact.Store, run *artifact.Run, plan *activities.Plan) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	watch, err := plan.Watch(store, run)
	if err != nil {
		return err
	}
	ended := make(chan error, 1)
	go func() { ended <- c.await(ctx, run.ID) }()

	stderr, release := ownSilence(c.cmd)
	defer release()
	progress := display.NewProgress(stderr, activities.Stages())
	defer progress.Close()
	update := func() (moved bool, err error) {
		ctx, cancel := context.WithTimeout(ctx, noteEvery)
		defer cancel()
		m, err := watch(ctx)
		return err == nil && progress.Update(m.Counts()), err
	}
	idle := stall{since: time.Now()}
	// The first look comes late enough that a cached run never pays for it.
	for look := time.After(400 * time.Millisecond); ; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err := <-ended:
			if ctx.Err() != nil {
				return ctx.Err()
			}
			if progress.Started() {
				_, _ = update() // The results give the final counts too.
			}
			return verdictOn(ctx, store, run, err)
		case <-look:
		}
		start := time.Now()
		moved, storeErr := update()
		// Looking takes at most a twentieth of a core, and few requests to a bucket.
		wait := max(250*time.Millisecond, 20*time.Since(start))
		if !store.Local() {
			wait = max(time.Second, 5*time.Since(start))
		}
		if moved {
			idle = stall{since: time.Now()}
		} else if err := idle.explain(ctx, c, run, storeErr, progress); err != nil {
			return stopped(run, err.Error())
		}
		look = time.After(min(wait, 10*time.Second))
	}
}

// A stall is a stretch of a run in which no step ends.
type stall struct {
	since, checked, noted time.Time
	blocked               time.Time // since when something that the run needs is absent
}

// explain says now and then what the run waits for. It returns an error when
// waiting is of no more use.
func (s *stall) explain(ctx context.Context, c *connection, run *artifact.Run, storeErr error, progress *display.Progress) error {
	if time.Since(s.since) < checkAfter || time.Since(s.checked) < checkAfter {
		return nil
	}
	s.checked = time.Now()
	if c.local != nil {
		if err := c.local.CheckSpace(); err != nil {
			return err
		}
	}
	absent := cmp.Or(storeErr, c.checkWorkers(ctx))
	switch {
	case absent == nil:
		s.blocked = time.Time{}
	case s.blocked.IsZero():
		s.blocked = time.Now()
	case time.Since(s.blocked) > patience:
		return absent
	}
	if time.Since(s.noted) < noteEvery {
		return nil
	}
	var note string
	if absent != nil {
		note = "waiting: " + absent.Error()
	} else if note = c.retrying(ctx, run); note == "" && time.Since(s.since) > noteEvery {
		note = fmt.Sprintf("steps are computing or waiting for a worker; the last one ended %s ago", time.Since(s.since).Round(time.Second))
	}
	if note != "" && ctx.Err() == nil {
		progress.Note(note)
		s.noted = time.Now()
	}
	return nil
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

// retrying describes an activity of the run whose last try failed, if there is one.
func (c *connection) retrying(ctx context.Context, run *artifact.Run) string {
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
	return ""
}

// verdictOn returns nil if a workflow that ended with this error left results
// to write. A cancelled one leaves the last run's in place.
func verdictOn(ctx context.Context, store *artifact.Store, run *artifact.Run, ended error) error {
	if ended == nil || workflows.Recorded(ended) {
		return nil
	}
	if latest, err := store.Run(ctx, run.ID); err == nil && latest.Status != artifact.Running && latest.Status != artifact.Cancelled {
		return nil
	}
	return stopped(run, workflows.Cause(ended))
}

func stopped(run *artifact.Run, cause string) error {
	return fmt.Errorf("run %s is not finished: %s\nWhat it has computed is kept; go on with `starter resume %[1]s`", run.ID, cause)
}

// abandon cancels the run after Ctrl-C. It returns nil if the run finished first.
func (c *connection) abandon(store *artifact.Store, run *artifact.Run) error {
	c.cmd.PrintErrln("cancelling the run; Ctrl-C again leaves at once")
	ctx, stop := c.whileUp(context.WithoutCancel(c.cmd.Context()))
	defer stop()
	if err := c.cancel(ctx, run.ID); err != nil && ctx.Err() == nil {
		warn(c.cmd, err.Error())
	}
	ctx, stop = context.WithTimeout(ctx, 2*time.Second)
	defer stop()
	if latest, err := store.Run(ctx, run.ID); err == nil && latest.Status == artifact.OK && latest.Attempt == run.Attempt {
		return nil
	}
	return stopped(run, "it was cancelled")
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
