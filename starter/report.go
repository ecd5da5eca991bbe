package main

import (
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/starter/internal/display"
)

const reportFile = "report.html"

func newReportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "report [RUN]",
		Short: "Write a run's report and result files again, from the store",
		Long: `Write report.html, its figures and tables, and the other result files from the
store alone. It needs neither the input files nor Temporal.`,
		Example: `  starter report
  starter report 20261221-0930 --out paper/`,
		Args: takes(0, 1),
	}
	out := cmd.Flags().String("out", "results", "`folder` for the results")
	asJSON := addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := checkResultsFolder(*out); err != nil {
			return badInput(err)
		}
		return withRun(cmd, optionalArg(args, "last"), func(a activities.Archive) error {
			if _, ok := a.Run.Results[reportFile]; !ok {
				return fmt.Errorf("run %s is %s and has no report yet; finish it with %s", a.Run.ID, a.Run.Status, display.Resume(a.Run))
			}
			s, err := writeResults(cmd.Context(), a, *out)
			if err != nil {
				return err
			}
			if *asJSON {
				return printJSON(cmd.OutOrStdout(), s)
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), filepath.Join(*out, reportFile))
			return err
		})
	}
	return cmd
}
