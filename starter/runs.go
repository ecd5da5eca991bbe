package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/starter/internal/display"
)

type runRow struct {
	Run       string                `json:"run"`
	Name      string                `json:"name,omitempty"`
	Status    artifact.Status       `json:"status"`
	Attempt   int                   `json:"attempt"`
	Created   time.Time             `json:"created"`
	Cells     activities.CellCounts `json:"cells"`
	Synthetic bool                  `json:"synthetic"`
	Verdict   verdict.Code          `json:"verdict,omitempty"`
	// Settings are those in which the run differs from some other.
	Settings map[string]string `json:"settings"`

	grid string
}

func newRunsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "runs",
		Short:   "List the runs, oldest first, with their verdicts and the settings in which they differ",
		Example: `  starter runs --json`,
		Args:    cobra.NoArgs,
	}
	asJSON := addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		rows, err := listRuns(cmd)
		if err != nil && !errors.Is(err, errNoStore) {
			return err
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), append([]runRow{}, rows...))
		}
		if len(rows) == 0 {
			cmd.PrintErrln("No runs yet; try `starter run --demo`.")
			return nil
		}
		lines := [][]string{{"RUN", "STATUS", "CELLS", "ATTEMPT", "GRID", "NAME", "VERDICT", "SETTINGS"}}
		for _, r := range rows {
			lines = append(lines, []string{r.Run, string(r.Status), fmt.Sprintf("%d/%d", r.Cells.OK, r.Cells.Total), strconv.Itoa(r.Attempt), r.grid, r.Name, string(r.Verdict), brief(r.Settings)})
		}
		var b strings.Builder
		display.Columns(&b, lines)
		_, err = io.WriteString(cmd.OutOrStdout(), b.String())
		return err
	}
	return cmd
}

func listRuns(cmd *cobra.Command) (rows []runRow, err error) {
	store, err := openStore(cmd)
	if err != nil {
		return nil, err
	}
	defer store.Close()
	runs, err := liveRuns(cmd, store)
	if err != nil {
		return nil, err
	}
	settings := distinctions(runs)
	for i, run := range runs {
		row := runRow{Run: run.ID, Settings: settings[i], Status: run.Status, Attempt: run.Attempt, Created: run.Created, Synthetic: run.Synthetic}
		a, err := activities.Inspect(cmd.Context(), store, run)
		var plan *activities.Plan
		if err == nil {
			row.Cells = a.Cells()
			plan, err = activities.LoadPlan(cmd.Context(), store, run.Plan)
		}
		if err == nil {
			row.Verdict, err = verdictOf(cmd.Context(), a)
		}
		switch {
		case artifact.Lost(err):
			warn(cmd, fmt.Sprintf("run %s: %v", run.ID, err))
		case err != nil:
			return nil, err
		default:
			s := plan.Points[0].Study
			row.Name, row.grid = s.Name, fmt.Sprintf("%s–%s, %s", s.Quarters[0], s.Quarters[len(s.Quarters)-1], plural(len(s.Assets), "asset"))
			if run.Synthetic {
				row.grid += ", synthetic"
			}
		}
		rows = append(rows, row)
	}
	return rows, nil
}

// verdictOf is empty for a run that has not come so far.
func verdictOf(ctx context.Context, a activities.Archive) (verdict.Code, error) {
	found, err := a.Findings(ctx)
	if errors.Is(err, activities.ErrNoStep) {
		return "", nil
	} else if err != nil {
		return "", err
	}
	return found.Evidence.Verdict.Code, nil
}

// liveRuns returns all runs, oldest first, each with its true status.
func liveRuns(cmd *cobra.Command, store *artifact.Store) ([]*artifact.Run, error) {
	runs, damaged, err := store.Runs(cmd.Context())
	if err != nil {
		return nil, err
	}
	for _, id := range damaged {
		warn(cmd, fmt.Sprintf("the record of run %s is damaged; `starter cache verify --repair` removes it", id))
	}
	return runs, markInterrupted(cmd, store, runs...)
}
