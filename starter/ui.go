package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/pkg/artifact"
)

func newUICommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ui",
		Short: "Keep the local server, its worker and Temporal's web UI up until stopped",
		Long: `Serve Temporal's web UI on loopback. Other commands on the same --home attach
to this server, so their runs appear as they go.

Filter the workflows by StudyRun, Quarter, Timeframe, Variant or FailedAssets.
A cell is an activity of its Variant workflow, whose User Metadata tab lists
each cell's inputs, parameters, outputs, cache state and error.`,
		Example: `  starter ui
  starter ui --port 8300 --json`,
		Args: cobra.NoArgs,
	}
	port := cmd.Flags().Uint16("port", 0, "`port` of the UI (default 8233, or any that is free)")
	asJSON := addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if usesCluster(cmd) {
			return badInputf("ui serves the local server's UI; open the cluster's own, or unset --temporal")
		}
		store, err := createStore(cmd)
		if err != nil {
			return err
		}
		defer store.Close()
		_, release := ownSilence(cmd)
		defer release()
		// If another command hosts the server and ends, this one takes over.
		for at := int(*port); cmd.Context().Err() == nil; {
			if at, err = serveUntilLost(cmd, store, at, *asJSON); err != nil {
				return err
			}
		}
		return nil
	}
	return cmd
}

// serveUntilLost returns the port that it used, so that open pages keep working.
func serveUntilLost(cmd *cobra.Command, store *artifact.Store, port int, asJSON bool) (int, error) {
	c, err := connect(cmd, store)
	if errors.Is(err, errHostGone) {
		return port, nil
	} else if err != nil {
		return 0, err
	}
	defer c.close()
	address, err := c.local.ServeUI(port)
	if err != nil {
		return 0, err
	}
	if asJSON {
		err = json.NewEncoder(cmd.OutOrStdout()).Encode(struct {
			Temporal string `json:"temporal"`
			UI       string `json:"ui"`
			Store    string `json:"store"`
		}{c.local.Info().Address, address, store.URL()})
	} else {
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "UI        %s\nTemporal  %s\nStore     %s\n", address, c.local.Info().Address, store.URL())
		cmd.PrintErrln("Ctrl-C stops it.")
	}
	if err != nil {
		return 0, err
	}
	select {
	case <-cmd.Context().Done():
	case <-c.local.Lost():
	}
	u, err := url.Parse(address)
	if err != nil {
		return 0, err
	}
	return strconv.Atoi(u.Port())
}

// serveUI returns the address of the host's UI, or serves one if it has none.
func (c *connection) serveUI() (string, error) {
	if address := c.local.Info().UI; address != "" {
		return address, nil
	}
	return c.local.ServeUI(0)
}
