package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/starter/internal/findings"
	"github.com/topogrid/topogrid/starter/internal/lineage"
	"github.com/topogrid/topogrid/starter/launch"
)

// A comparison says how two runs' steps differ, and then their results.
type comparison struct {
	*lineage.Diff
	Results *findings.Results `json:"results"`
}

func (c comparison) Write(b *strings.Builder) {
	c.Diff.Write(b)
	c.Results.Write(b)
}

func newDiffCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "diff RUN RUN",
		Short:   "Say which steps differ between two runs, why, and how the results moved",
		Example: `  starter diff last~1 last`,
		Args:    takes(2, 2),
	}
	asJSON := addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return withHome(cmd, homeOptions(cmd), func(home *launch.Home) (err error) {
			var runs [2]activities.Archive
			var steps [2]dag.Archive
			for i, name := range args {
				if runs[i], err = openRun(cmd, home, name); err == nil {
					steps[i], err = home.Inspect(cmd.Context(), runs[i].Run)
				}
				if err != nil {
					return err
				}
			}
			var c comparison
			if c.Diff, err = lineage.Compare(cmd.Context(), steps[0], steps[1]); err != nil {
				return err
			}
			if c.Results, err = findings.Compare(cmd.Context(), runs); err != nil {
				return err
			}
			return printReport(cmd, c, *asJSON)
		})
	}
	return cmd
}
