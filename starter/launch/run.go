package launch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.temporal.io/api/serviceerror"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/starter/internal/display"
	"github.com/topogrid/topogrid/workflows/engine"
)

// Run computes what the cache lacks of a plan, and returns the finished run.
//
// The record may be empty. It must list in Files every [dag.File] of the plan,
// and may have a Name. Run fills in the rest, and keeps an ID that is set.
//
// If some steps failed, the error is [ErrStepsFailed] and the archive holds the
// others. After any other error, or when ctx ends, [Home.Resume] goes on from
// the steps that were done.
func (h *Home) Run(ctx context.Context, plan *dag.Plan, run *artifact.Run) (dag.Archive, error) {
	graph, err := h.prepare(plan, run)
	if err != nil {
		return dag.Archive{}, err
	}
	for {
		err := h.attempt(ctx, graph, run)
		if err == nil {
			return h.conclude(context.WithoutCancel(ctx), run)
		} else if !errors.Is(err, errHostGone) {
			return dag.Archive{}, err
		}
		h.disconnect()
		h.say("the process that ran the local server has gone; taking over")
	}
}

// Resume is [Home.Run] for a run that was begun before, from the plan and the
// copies of the files that it stored. If the run is under way, Resume follows
// it, and leaves it going when ctx ends.
func (h *Home) Resume(ctx context.Context, run *artifact.Run) (dag.Archive, error) {
	plan, err := h.Plan(ctx, run)
	if err != nil {
		return dag.Archive{}, err
	}
	return h.Run(ctx, plan, run)
}

// Plan returns the plan of a run.
func (h *Home) Plan(ctx context.Context, run *artifact.Run) (plan *dag.Plan, err error) {
	defer h.sayIfSlow("reading the run from %s", h.Store.URL())()
	err = h.retry(ctx, func() error {
		if err := h.Store.RestoreRun(ctx, run); err != nil {
			return err
		}
		plan, err = dag.LoadPlan(ctx, h.Store, run.Plan)
		return err
	})
	return plan, runAgain(err)
}

func runAgain(err error) error {
	if artifact.Lost(err) {
		return fmt.Errorf("%w; run the study again, which reuses all that is whole", err)
	}
	return err
}

// prepare completes a new run's record, or warns of what has changed under an old one.
func (h *Home) prepare(plan *dag.Plan, run *artifact.Run) (*dag.Graph, error) {
	if run.Created.IsZero() {
		run.Created = time.Now().UTC()
	}
	if run.ID == "" {
		run.ID = artifact.NewRunID(run.Created)
	}
	if run.Attempt > 0 {
		h.warnOfChanges(run.Files)
	}
	h.ran = append(h.ran, run.ID)
	return plan.Graph(h.programs...)
}

// attempt starts the run's next attempt, or joins one that is under way, and
// follows it. It returns nil if the run's record then says how it ended.
func (h *Home) attempt(ctx context.Context, graph *dag.Graph, run *artifact.Run) error {
	c, err := h.connect(ctx)
	if err != nil {
		return err
	}
	up, cancel := c.whileUp(ctx)
	defer cancel()
	before := run.Attempt
	defer func(own string) { c.queue = own }(c.queue) // A run that is joined may be on another.
	graph, joined, err := c.enter(up, graph, run)
	if err == nil {
		err = c.follow(up, graph, run)
	}
	switch {
	case err == nil || ctx.Err() == nil:
		return blameHost(c.local, err)
	case joined && c.workers[c.queue] == nil:
		return fmt.Errorf("stopped following run %s, which goes on; `starter cancel %[1]s` stops it", run.ID)
	case !joined && run.Attempt == before:
		return err
	}
	return c.abandon(context.WithoutCancel(ctx), run)
}

// enter sees to it that the run has an open workflow. It returns that
// workflow's graph, and whether another process started it.
func (c *connection) enter(ctx context.Context, graph *dag.Graph, run *artifact.Run) (_ *dag.Graph, joined bool, err error) {
	h := c.home
	e, err := c.describe(ctx, run.ID)
	if err != nil {
		return nil, false, err
	}
	if e.open && e.attempt == 0 {
		h.say("run %s has a workflow of an earlier release; replacing it", run.ID)
		if err := c.terminate(ctx, run.ID, "replaced by a newer release"); err != nil {
			return nil, false, err
		}
		e.open = false
	}
	if !e.open {
		if run.Status == artifact.Running && !e.found && run.Server != c.name() {
			h.warn("run %s may still be under way on %s; if so, cancel it there", run.ID, run.Server)
		}
		if graph, err := c.begin(ctx, graph, run); !is[*serviceerror.WorkflowExecutionAlreadyStarted](err) {
			return graph, false, err
		}
	} else if e.queue != c.queue {
		c.queue, c.pollers = e.queue, pollers{}
		if c.queue == c.guestQueue { // The guest that started the run may be gone.
			if err := c.work(); err != nil {
				return nil, false, err
			}
		}
	}
	h.say("run %s is under way; following it", run.ID)
	return graph, true, h.reload(ctx, run)
}

func (h *Home) reload(ctx context.Context, run *artifact.Run) error {
	return h.retry(ctx, func() error {
		latest, err := h.Store.Run(ctx, run.ID)
		if err == nil {
			*run = *latest
		}
		return err
	})
}

// begin records the run's next attempt and starts its workflow.
func (c *connection) begin(ctx context.Context, graph *dag.Graph, run *artifact.Run) (_ *dag.Graph, err error) {
	h := c.home
	// The keys change with the code, so no result of the old passes for one of the
	// new. A cluster's platform is its workers', and no change to warn of.
	changes := graph.Changes()
	if c.local == nil && graph.Plan().Platform != dag.Platform() && graph.Plan().Platform != "" {
		changes = changes[:len(changes)-1]
	}
	if graph = graph.Adopt(); len(changes) > 0 {
		h.warn("since the last attempt, %s; the steps that use it run again", briefly(changes))
	}
	if c.local == nil {
		if err := c.awaitWorkers(ctx); err != nil {
			return nil, err
		}
		if err := c.ensureAttributes(ctx); err != nil {
			return nil, err
		}
		if graph, err = c.forWorkers(ctx, graph); err != nil {
			return nil, err
		}
	}
	run.Attempt++
	if err := h.record(ctx, graph.Plan(), run, c.name()); err != nil {
		return nil, err
	}
	h.ahead(ctx, graph, run.ID, run.Attempt)
	defer h.sayIfSlow("waiting for Temporal at %s to start the run", c.target.HostPort)()
	call, cancel := context.WithTimeout(ctx, 2*callLimit)
	defer cancel()
	if _, err = engine.Start(call, c.Client, c.target.Namespace, c.queue, run, graph); err != nil {
		if c.local != nil { // The server's only answer to a full disk is none.
			err = cmp.Or(c.local.CheckSpace(), err)
		}
		return nil, stopped(run, fmt.Errorf("start its workflow at %s: %w", c.target.HostPort, err))
	}
	return graph, nil
}

func (h *Home) ahead(ctx context.Context, graph *dag.Graph, run string, attempt int) {
	if h.options.Ahead != nil {
		defer h.sayIfSlow("storing the first steps in %s", h.Store.URL())()
		h.options.Ahead(ctx, &dag.Session{Store: h.Store, Run: run, Attempt: attempt}, graph)
	}
}

// forWorkers keys a graph for the processor and the Go version of a cluster's
// workers. With an error, it returns the graph as it was.
func (c *connection) forWorkers(ctx context.Context, graph *dag.Graph) (_ *dag.Graph, err error) {
	plan := *graph.Plan()
	if plan.Platform, err = engine.Platform(ctx, c.Client, c.queue); err != nil {
		return graph, c.explain(ctx, err)
	} else if plan.Platform == graph.Plan().Platform {
		return graph, nil
	}
	return plan.Graph(c.home.programs...)
}

// record stores a run as it starts. The record comes before the files, so that
// a cleaning of the store knows of them, and again after, with the true time.
func (h *Home) record(ctx context.Context, plan *dag.Plan, run *artifact.Run, server string) error {
	defer h.sayIfSlow("copying the input files to %s", h.Store.URL())()
	run.Status, run.Cause, run.Server = artifact.Running, "", server
	run.Ended, run.Manifest, run.Results = time.Time{}, artifact.Ref{}, nil
	save := func() (err error) {
		if run.Plan, err = plan.Save(ctx, h.Store); err != nil {
			return err
		}
		run.Started = time.Now().UTC()
		return h.Store.StartRun(ctx, run)
	}
	if err := h.retry(ctx, save); err != nil {
		return err
	}
	if err := h.upload(ctx, run.Files); err != nil {
		return err
	}
	return h.retry(ctx, save)
}

// conclude reads an attempt that has ended.
func (h *Home) conclude(ctx context.Context, run *artifact.Run) (a dag.Archive, err error) {
	defer h.sayIfSlow("reading the run from %s", h.Store.URL())()
	if err = h.reload(ctx, run); err == nil {
		err = h.retry(ctx, func() (err error) {
			a, err = h.Inspect(ctx, run)
			return err
		})
	}
	if err != nil {
		return dag.Archive{}, stopped(run, err)
	}
	if run.Status == artifact.OK {
		return a, nil
	}
	cause := run.Cause
	if i := slices.IndexFunc(a.Steps, func(e dag.Entry) bool { return e.State == dag.Failed }); i >= 0 {
		cause = fmt.Sprintf("%s: %s", a.Steps[i].ID, a.Steps[i].Cause)
	}
	return a, fmt.Errorf("run %s: %w: %s", run.ID, ErrStepsFailed, cause)
}

func stopped(run *artifact.Run, cause error) error {
	if run.Study == "" { // Another program's run, which the starter cannot resume.
		return fmt.Errorf("run %s is not finished: %w\nWhat it has computed is kept; resume it, or run its plan again", run.ID, cause)
	}
	return fmt.Errorf("run %s is not finished: %w\nWhat it has computed is kept; go on with %s", run.ID, cause, display.Resume(run))
}

// briefly joins the first few items of a list.
func briefly(items []string) string { return display.Some(items, 4) }
