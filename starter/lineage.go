package main

import (
	"cmp"
	"errors"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"go.temporal.io/sdk/client"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/starter/internal/embedded"
	"github.com/topogrid/topogrid/starter/internal/lineage"
	"github.com/topogrid/topogrid/workflows"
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
		Args: cobra.ExactArgs(2),
	}
	base := cmd.Flags().String("ui-url", "", "`address` of Temporal's UI, for the links [$TOPOGRID_UI_URL] (default: the local one)")
	asJSON := addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return withRun(cmd, args[0], func(a activities.Archive) error {
			ui := strings.TrimSuffix(cmp.Or(*base, os.Getenv("TOPOGRID_UI_URL"), localUI(cmd)), "/")
			namespace := client.DefaultNamespace
			if !strings.HasPrefix(a.Run.Server, localPrefix) {
				namespace = a.Run.Server[strings.LastIndex(a.Run.Server, "/")+1:]
			}
			chain, err := lineage.Trace(cmd.Context(), a, args[1], func(by artifact.Origin) string {
				return workflows.Link(ui, namespace, by.Workflow, by.WorkflowRun)
			})
			if errors.Is(err, activities.ErrNoStep) {
				return badInput(err)
			} else if err != nil {
				return err
			}
			return printReport(cmd, chain, *asJSON)
		})
	}
	return cmd
}

// localUI returns the address of the UI that is up, or else the usual one.
func localUI(cmd *cobra.Command) string {
	const usual = "http://127.0.0.1:8233"
	local, err := embedded.Attach(cmd.Context(), inHome(cmd, "temporal"))
	if err != nil {
		return usual
	}
	defer local.Close()
	return cmp.Or(local.Info().UI, usual)
}
