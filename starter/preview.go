package main

import (
	"errors"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/starter/internal/lineage"
	"github.com/topogrid/topogrid/starter/internal/survey"
)

// preview is `run --dry-run`. It changes nothing in the store.
func preview(cmd *cobra.Command, found *survey.Result, asJSON bool) error {
	ctx := cmd.Context()
	store, err := openStore(cmd)
	if errors.Is(err, errNoStore) {
		var empty string
		if empty, err = os.MkdirTemp("", "topogrid"); err == nil {
			defer os.RemoveAll(empty)
			store, err = artifact.Open(ctx, empty)
		}
	}
	if err != nil {
		return err
	}
	defer store.Close()
	statuses, err := found.Plan.Preview(ctx, store)
	if err != nil {
		return err
	}
	runs, _, err := store.Runs(ctx)
	if err != nil {
		return err
	}
	slices.Reverse(runs)
	var earlier []activities.Archive
	for _, run := range runs[:min(len(runs), 10)] {
		if a, err := activities.Inspect(ctx, store, run); err == nil {
			earlier = append(earlier, a)
		} else if !artifact.Lost(err) {
			return err
		}
	}
	p, err := lineage.Foresee(ctx, statuses, earlier)
	if err != nil {
		return err
	}
	cmd.PrintErrf("dry run: %s\n", describeGrid(found.Study, found.Plan.Synthetic))
	return printReport(cmd, p, asJSON)
}
