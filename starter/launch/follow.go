package launch

import (
	"context"
	"errors"
	"time"

	"go.temporal.io/api/serviceerror"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/starter/internal/display"
	"github.com/topogrid/topogrid/workflows/engine"
)

// follow shows an attempt's progress until its workflow or ctx ends. It returns
// nil if the run's record then says how the attempt ended.
func (c *connection) follow(ctx context.Context, graph *dag.Graph, run *artifact.Run) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	store := c.home.Store
	ended := make(chan error, 1)
	go func() { ended <- c.await(ctx, run.ID) }()

	watch, progress := graph.Watch(store, run), display.NewProgress(c.home.options.Log)
	defer progress.Close()
	update := func() (moved bool, err error) {
		ctx, cancel := context.WithTimeout(ctx, noteEvery)
		defer cancel()
		m, err := watch(ctx)
		if errors.Is(err, context.DeadlineExceeded) {
			err = errors.New("the store at " + store.URL() + " does not answer; check it and the network")
		}
		return err == nil && progress.Update(m), err
	}
	idle := stall{since: time.Now()}
	// The first look comes late enough that a cached run never pays for it.
	for look := time.After(time.Second); ; {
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
			return c.home.checkEnd(ctx, run, err)
		case <-look:
		}
		start := time.Now()
		moved, storeErr := update()
		// Looking takes at most a fortieth of a core, and few requests to a bucket.
		wait := max(250*time.Millisecond, 40*time.Since(start))
		if !store.Local() {
			wait = max(time.Second, 5*time.Since(start))
		}
		if moved {
			idle = stall{since: time.Now()}
		} else if err := idle.explain(ctx, c, run, storeErr, progress.Note); err != nil {
			return stopped(run, err)
		}
		look = time.After(min(wait, 10*time.Second))
	}
}

// await returns the workflow's error. It waits through an outage of the server.
func (c *connection) await(ctx context.Context, id string) error {
	for {
		err := c.GetWorkflow(ctx, id, "").Get(ctx, nil)
		if err == nil || engine.Ended(err) || is[*serviceerror.NotFound](err) || pause(ctx, time.Second) != nil {
			return err
		}
	}
}

// checkEnd returns nil if a workflow that ended with this error left results.
// A cancelled one leaves none, so that the last run's stay in their folder.
func (h *Home) checkEnd(ctx context.Context, run *artifact.Run, ended error) error {
	if ended == nil || engine.Recorded(ended) {
		return nil
	}
	switch latest, err := h.Store.Run(ctx, run.ID); {
	case err != nil || latest.Status == artifact.Running:
		return stopped(run, errors.New(engine.Cause(ended)))
	case latest.Status == artifact.Cancelled:
		return stopped(run, cancelled{})
	}
	return nil
}
