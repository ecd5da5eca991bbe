package main

import (
	"cmp"
	"os"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/starter/launch"
)

func newLineageCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "lineage RUN CELL",
		Short: "Trace a cell back to its source files",
		Long: `Print each step behind a cell with its digests, settings and code fingerprint,
and a link to the workflow that computed it. All of it comes from the store, so
it outlasts Temporal's history. The links open while 'starter ui' runs.

CELL may be a prefix such as 2025Q3/15m, or a stage and a path.`,
		Example: `  starter lineage last 2025Q3/15m/II/NVDA
  starter lineage last "placebo 2025Q3/15m/II/NVDA" --json`,
		Args: takes(2, 2),
	}
	base := cmd.Flags().String("ui-url", "", "`address` of Temporal's UI, for the links [$TOPOGRID_UI_URL] (default: the local one)")
	asJSON := addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return withHome(cmd, homeOptions(cmd), func(home *launch.Home) error {
			run, err := home.Find(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			chain, err := home.Lineage(cmd.Context(), run, args[1], cmp.Or(*base, os.Getenv("TOPOGRID_UI_URL")))
			if err != nil {
				return err
			}
			return printReport(cmd, chain, *asJSON)
		})
	}
	return cmd
}
