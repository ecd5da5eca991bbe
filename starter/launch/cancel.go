package launch

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.temporal.io/api/serviceerror"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/starter/internal/display"
	"github.com/topogrid/topogrid/workflows/engine"
)

// Cancel stops a run that is running, and updates its record. What it has
// finished stays in the cache.
func (h *Home) Cancel(ctx context.Context, run *artifact.Run) error {
	if run.Status != artifact.Running {
		return nil
	}
	c, err := h.reach(ctx, run)
	if err != nil {
		return fmt.Errorf("cancel %s: %w", run.ID, err)
	}
	defer c.close()
	up, stop := c.whileUp(ctx)
	defer stop()
	defer h.sayIfSlow("waiting for the run to close")()
	e, err := c.describe(up, run.ID)
	if err == nil && !e.open && c.local == nil && run.Server != c.name() {
		return badInputf("found no workflow of run %s under way in namespace %s at %s; it was started on %s, so give that --temporal and --namespace",
			run.ID, c.target.Namespace, c.target.HostPort, run.Server)
	}
	// A run that is still copying its inputs has no workflow to cancel yet.
	for err == nil && c.precedes(e, run) && pause(up, 100*time.Millisecond) == nil {
		e, err = c.describe(up, run.ID)
	}
	if err == nil {
		err = c.cancel(up, run.ID, 8*time.Second, callLimit)
	}
	// A workflow does not outlive the built-in server, so the server's end will do.
	if err := blameHost(c.local, err); err != nil && !errors.Is(err, errHostGone) {
		return err
	}
	return h.markCancelled(ctx, run)
}

// cancelled is the cause of a run that was stopped on purpose.
type cancelled struct{}

func (cancelled) Error() string { return "it was cancelled" }

// abandon cancels a run whose caller has given up, in about a second. It
// returns nil if the run finished first.
func (c *connection) abandon(ctx context.Context, run *artifact.Run) error {
	ctx, stop := context.WithTimeout(ctx, 1200*time.Millisecond)
	defer stop()
	err := c.cancel(ctx, run.ID, 600*time.Millisecond, 300*time.Millisecond)
	if hosts := c.local != nil && c.local.Host(); err != nil && !hosts {
		return fmt.Errorf("run %s may go on, as Temporal at %s did not answer; `starter cancel %[1]s` stops it, and %[3]s follows it", run.ID, c.target.HostPort, display.Resume(run))
	}
	if c.home.markCancelled(ctx, run) == nil && run.Status == artifact.OK {
		return nil
	}
	return stopped(run, cancelled{})
}

// cancel ends a run's workflow: gently if a worker answers in time, or else by force.
func (c *connection) cancel(ctx context.Context, id string, gently, byForce time.Duration) error {
	asking, stop := context.WithTimeout(ctx, gently)
	defer stop()
	if c.CancelWorkflow(asking, id, "") == nil {
		if err := c.GetWorkflow(asking, id, "").Get(asking, nil); err == nil || engine.Ended(err) {
			return nil
		}
	}
	ctx, stop = context.WithTimeout(ctx, byForce)
	defer stop()
	return c.terminate(ctx, id, "cancelled")
}

func (c *connection) terminate(ctx context.Context, id, reason string) error {
	if err := c.TerminateWorkflow(ctx, id, "", reason); err != nil && !is[*serviceerror.NotFound](err) {
		return fmt.Errorf("end the workflow of run %s: %w", id, err)
	}
	return nil
}

// markCancelled closes the record of an attempt whose workflow did not.
func (h *Home) markCancelled(ctx context.Context, run *artifact.Run) error {
	attempt := max(run.Attempt, 1)
	if err := h.reload(ctx, run); err != nil || run.Status != artifact.Running || run.Attempt > attempt {
		return err
	}
	run.Status = artifact.Cancelled
	return h.Store.PutRun(ctx, run)
}
