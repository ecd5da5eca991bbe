package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
)

func newCancelCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "cancel RUN",
		Short:   "Stop a run, keeping what it has finished",
		Example: `  starter cancel last`,
		Args:    cobra.ExactArgs(1),
	}
	asJSON := addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return withRun(cmd, args[0], func(a activities.Archive) (err error) {
			run := a.Run
			if run.Status == artifact.Running {
				if run, err = cancelRun(cmd, a); err != nil {
					return err
				}
			}
			if *asJSON {
				return printJSON(cmd.OutOrStdout(), struct {
					Run    string          `json:"run"`
					Status artifact.Status `json:"status"`
				}{run.ID, run.Status})
			}
			if run.Status != artifact.Cancelled {
				_, err = fmt.Fprintf(cmd.OutOrStdout(), "Run %s is %s, so there is nothing to cancel.\n", run.ID, run.Status)
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "Run %s is cancelled. `starter resume %[1]s` goes on with it.\n", run.ID)
			return err
		})
	}
	return cmd
}

func cancelRun(cmd *cobra.Command, a activities.Archive) (*artifact.Run, error) {
	c, err := reach(cmd, a.Run)
	if err != nil {
		return nil, fmt.Errorf("cancel %s: %w", a.Run.ID, err)
	}
	defer c.close()
	ctx, stop := c.whileUp(cmd.Context())
	defer stop()
	defer sayIfSlow(cmd, "waiting for the run to close")()
	// A run that is still copying its inputs has no workflow to cancel yet.
	for {
		e, err := c.describe(ctx, a.Run.ID)
		if err != nil || !e.precedes(a.Run) || pause(ctx, 100*time.Millisecond) != nil {
			break
		}
	}
	// A workflow does not outlive the local server, so the server's end will do.
	if err := blameHost(c.local, c.cancel(ctx, a.Run.ID)); err != nil && !errors.Is(err, errHostGone) {
		return nil, err
	}
	run, err := a.Store.Run(cmd.Context(), a.Run.ID)
	if err != nil || run.Status != artifact.Running {
		return run, err
	}
	run.Status = artifact.Cancelled // No worker was there to say so.
	return run, a.Store.PutRun(cmd.Context(), run)
}
