package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/api/serviceerror"
	"golang.org/x/sync/errgroup"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/market/barfile"
)

// A launcher takes a run through an attempt. It is what run and resume share.
type launcher struct {
	cmd    *cobra.Command
	out    string
	detach bool
	ui     bool
	tables bool
	json   *bool
}

func addLaunchFlags(cmd *cobra.Command) *launcher {
	l := &launcher{cmd: cmd, json: addJSONFlag(cmd)}
	cmd.Flags().StringVar(&l.out, "out", "results", "`folder` for the results")
	cmd.Flags().BoolVar(&l.detach, "detach", false, "return once the run has started, and print its ID")
	cmd.Flags().BoolVar(&l.ui, "ui", false, "serve Temporal's web UI during the run")
	cmd.Flags().BoolVar(&l.tables, "tables", false, "print the paper's tables too, which the report has anyway")
	return l
}

// check refuses what would otherwise go wrong only when the work is done.
func (l *launcher) check() error {
	switch cluster := usesCluster(l.cmd); {
	case cluster && global(l.cmd, "store") == "":
		return badInputf("a cluster's workers cannot read this machine's store; give --store the URL that they use")
	case cluster && l.ui:
		return badInputf("--ui serves the local server's UI; for a cluster, open its own")
	case l.detach && l.ui:
		return badInputf("--ui lasts only as long as this command; with --detach, use `starter ui`")
	}
	return badInput(checkResultsFolder(l.out))
}

func (l *launcher) launch(store *artifact.Store, run *artifact.Run, plan *activities.Plan) error {
	signal.Ignore(syscall.SIGPIPE) // A run outlives whoever reads its progress.
	if l.detach && !usesCluster(l.cmd) {
		return l.inBackground(store, run, plan)
	}
	for {
		err := l.attempt(store, run, plan)
		if !errors.Is(err, errHostGone) {
			return err
		}
		l.cmd.PrintErrln("the process that ran the local server has gone; taking over")
	}
}

// attempt starts the run's next attempt, or joins one that is under way, and
// follows it to its end.
func (l *launcher) attempt(store *artifact.Store, run *artifact.Run, plan *activities.Plan) error {
	c, err := connect(l.cmd, store)
	if err != nil {
		return err
	}
	defer c.close()
	defer c.linger(l.cmd.Context(), run.ID)
	if l.ui {
		url, err := c.serveUI()
		if err != nil {
			return err
		}
		l.cmd.PrintErrln("Temporal UI:", url)
	}
	ctx, cancel := c.whileUp(l.cmd.Context())
	defer cancel()
	joined, err := l.enter(ctx, c, store, run, plan)
	switch {
	case err != nil:
	case l.detach:
		return l.detached(run, "")
	default:
		err = c.follow(ctx, store, run, plan)
	}
	switch {
	case err == nil:
		return l.conclude(store, run.ID)
	case l.cmd.Context().Err() == nil:
		return blameHost(c.local, err)
	case joined && c.worker == nil:
		return fmt.Errorf("stopped following run %s, which goes on; `starter cancel %[1]s` stops it", run.ID)
	case run.Attempt == 0:
		return err
	}
	if err := c.abandon(store, run); err != nil {
		return err
	}
	return l.conclude(store, run.ID)
}

// enter sees to it that the run has an open workflow, and reports whether
// another command started that.
func (l *launcher) enter(ctx context.Context, c *connection, store *artifact.Store, run *artifact.Run, plan *activities.Plan) (joined bool, err error) {
	e, err := c.describe(ctx, run.ID)
	if err != nil {
		return false, err
	}
	if !e.open {
		err := l.begin(ctx, c, store, run, plan)
		if _, raced := errors.AsType[*serviceerror.WorkflowExecutionAlreadyStarted](err); !raced {
			return false, err
		}
	}
	l.cmd.PrintErrf("run %s is under way; following it\n", run.ID)
	c.queue = cmp.Or(e.queue, c.queue)
	return true, retry(l.cmd, func() error {
		latest, err := store.Run(ctx, run.ID)
		if err == nil {
			*run = *latest
		}
		return err
	})
}

func (l *launcher) begin(ctx context.Context, c *connection, store *artifact.Store, run *artifact.Run, plan *activities.Plan) error {
	if err := c.awaitWorkers(ctx); err != nil {
		return err
	}
	if err := adoptCode(l.cmd, plan); err != nil {
		return err
	}
	run.Attempt++
	if err := l.record(store, run, plan); err != nil {
		return err
	}
	defer sayIfSlow(l.cmd, "waiting for Temporal to start the run")()
	return c.start(ctx, run, plan)
}

// record stores a run as it starts. The record comes before the files, so that
// a cleaning of the store knows of them, and again after, with the true time.
func (l *launcher) record(store *artifact.Store, run *artifact.Run, plan *activities.Plan) error {
	ctx := l.cmd.Context()
	defer sayIfSlow(l.cmd, "copying the input files to "+store.URL())()
	run.Status, run.Cause, run.Ended, run.Manifest, run.Results = artifact.Running, "", time.Time{}, artifact.Ref{}, nil
	run.Server, run.Out, run.Started = serverName(l.cmd), absolute(l.out), time.Now().UTC()
	err := retry(l.cmd, func() (err error) {
		if run.Plan, err = plan.Save(ctx, store); err != nil {
			return err
		}
		return store.PutRun(ctx, run)
	})
	if err != nil {
		return err
	}
	var g errgroup.Group
	g.SetLimit(8)
	for _, f := range run.Files {
		g.Go(func() error { return retry(l.cmd, func() error { return upload(l.cmd, store, f) }) })
	}
	if err := g.Wait(); err != nil {
		return err
	}
	run.Started = time.Now().UTC()
	return retry(l.cmd, func() error { return store.PutRun(ctx, run) })
}

// upload copies a file to the store unless it is there and whole.
func upload(cmd *cobra.Command, store *artifact.Store, f artifact.File) error {
	lost := store.Check(cmd.Context(), f.Ref)
	if !artifact.Lost(lost) {
		return lost
	}
	r, err := barfile.Open(f.Path)
	if err == nil {
		defer r.Close()
		err = store.Upload(cmd.Context(), f.Ref, r)
	}
	if err != nil {
		return fmt.Errorf("copy %s to the store: %w", f.Path, err)
	}
	if errors.Is(lost, artifact.ErrDamaged) {
		warn(cmd, fmt.Sprintf("%v, and was copied again from %s", lost, f.Path))
	}
	return nil
}

// retry repeats a use of the store through a brief outage.
func retry(cmd *cobra.Command, use func() error) error {
	start, said := time.Now(), false
	for wait := 250 * time.Millisecond; ; wait = min(2*wait, 4*time.Second) {
		err := use()
		if !errors.Is(err, artifact.ErrUnavailable) || time.Since(start) > patience {
			return err
		}
		if !said && time.Since(start) > time.Second {
			cmd.PrintErrf("waiting: %v\n", err)
			said = true
		}
		if err := pause(cmd.Context(), wait); err != nil {
			return err
		}
	}
}

// conclude writes and prints the results of an attempt that has ended.
func (l *launcher) conclude(store *artifact.Store, id string) error {
	ctx := context.WithoutCancel(l.cmd.Context())
	var s *summary
	done := sayIfSlow(l.cmd, "copying the results from "+store.URL())
	err := retry(l.cmd, func() error {
		run, err := store.Run(ctx, id)
		if err != nil {
			return err
		}
		a, err := activities.Inspect(ctx, store, run)
		if err != nil {
			return err
		}
		s, err = writeResults(ctx, a, l.out)
		return err
	})
	if done(); err != nil {
		return fmt.Errorf("write the results: %w; `starter resume %s` tries again, and takes another --out", err, id)
	}
	warn(l.cmd, s.stepWarnings...)
	if *l.json {
		err = printJSON(l.cmd.OutOrStdout(), s)
	} else {
		err = s.print(l.cmd.OutOrStdout(), l.out, l.tables)
	}
	return errors.Join(err, s.failure())
}
