package main

import (
	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/starter/internal/lineage"
)

func newDiffCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "diff RUN RUN",
		Short:   "Say which steps differ between two runs, why, and how the results moved",
		Example: `  starter diff 20261221-0930 last`,
		Args:    cobra.ExactArgs(2),
	}
	asJSON := addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return withRun(cmd, args[0], func(first activities.Archive) error {
			second, err := openRun(cmd, first.Store, args[1])
			if err != nil {
				return err
			}
			d, err := lineage.Compare(cmd.Context(), first, second)
			if err != nil {
				return err
			}
			return printReport(cmd, d, *asJSON)
		})
	}
	return cmd
}
