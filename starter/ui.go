package main

import (
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/starter/launch"
)

func newUICommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ui",
		Short: "Keep the local server, its worker and Temporal's web UI up until stopped",
		Long: `Serve Temporal's web UI on loopback. Other commands on the same --home attach
to this server, so their runs appear as they go.

Filter the workflows by StudyRun, Quarter, Timeframe, Variant or FailedAssets.
A run's User Metadata tab links to the lineage of each panel: its cells, cached
or computed, with their p-values and the steps that lead back to the files.`,
		Example: `  starter ui
  starter ui --port 8300 --json`,
		Args: takes(0, 0),
	}
	port := cmd.Flags().Uint16("port", 0, "`port` of the UI (default 8233, or any that is free)")
	asJSON := addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		o := homeOptions(cmd)
		_, release := ownSilence(cmd)
		defer release()
		o.Existing = false
		return withHome(cmd, o, func(home *launch.Home) error {
			return home.Serve(cmd.Context(), int(*port), func(at launch.Addresses) error {
				if *asJSON {
					return json.NewEncoder(cmd.OutOrStdout()).Encode(at)
				}
				_, err := fmt.Fprintf(cmd.OutOrStdout(), "UI        %s\nTemporal  %s\nStore     %s\n", at.UI, at.Temporal, at.Store)
				cmd.PrintErrln("Ctrl-C stops it.")
				return err
			})
		})
	}
	return cmd
}
