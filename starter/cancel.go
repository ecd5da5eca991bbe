package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/starter/internal/display"
	"github.com/topogrid/topogrid/starter/launch"
)

func newCancelCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "cancel RUN",
		Short:   "Stop a run, keeping what it has finished",
		Example: `  starter cancel last`,
		Args:    takes(1, 1),
	}
	asJSON := addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return withHome(cmd, homeOptions(cmd), func(home *launch.Home) error {
			run, err := home.Find(cmd.Context(), args[0])
			if err == nil {
				err = home.Cancel(cmd.Context(), run)
			}
			if err != nil {
				return err
			}
			if *asJSON {
				return printJSON(cmd.OutOrStdout(), runState{Run: run.ID, Status: run.Status})
			}
			if run.Status != artifact.Cancelled {
				_, err = fmt.Fprintf(cmd.OutOrStdout(), "Run %s is %s, so there is nothing to cancel.\n", run.ID, run.Status)
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "Run %s is cancelled. %s goes on with it.\n", run.ID, display.Resume(run))
			return err
		})
	}
	return cmd
}
