package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/starter/internal/display"
	"github.com/topogrid/topogrid/starter/launch"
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
		Args:    takes(0, 0),
	}
	asJSON := addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		var rows runList
		err := withHome(cmd, homeOptions(cmd), func(home *launch.Home) (err error) {
			rows, err = listRuns(cmd, home)
			return err
		})
		if err != nil && !errors.Is(err, launch.ErrNoStore) {
			return err
		}
		if len(rows) == 0 && !*asJSON {
			cmd.PrintErrln("No runs yet; try `starter run --demo`.")
			return nil
		}
		return printReport(cmd, append(runList{}, rows...), *asJSON)
	}
	return cmd
}

type runList []runRow

func (rows runList) Write(b *strings.Builder) {
	lines := [][]string{{"RUN", "STATUS", "CELLS", "ATTEMPT", "GRID", "NAME", "VERDICT", "SETTINGS"}}
	for _, r := range rows {
		lines = append(lines, []string{r.Run, string(r.Status), fmt.Sprintf("%d/%d", r.Cells.OK, r.Cells.Total), strconv.Itoa(r.Attempt), r.grid, r.Name, string(r.Verdict), brief(r.Settings)})
	}
	display.Columns(b, lines)
}

func listRuns(cmd *cobra.Command, home *launch.Home) (rows runList, err error) {
	defer sayIfSlow(cmd, "reading the runs from "+home.Store.URL())()
	runs, err := home.Runs(cmd.Context())
	if err != nil {
		return nil, err
	}
	settings := distinctions(runs)
	for i, run := range runs {
		row := runRow{
			Run: run.ID, Name: run.Name, Status: run.Status, Attempt: run.Attempt, Created: run.Created,
			Synthetic: run.Synthetic, Settings: settings[i],
		}
		row.describe(run.Study)
		a, err := home.Inspect(cmd.Context(), run)
		if err == nil {
			row.Cells = activities.CellCounts(a.Cells())
			row.Verdict, err = verdictOf(cmd.Context(), activities.ArchiveOf(a))
		}
		if artifact.Lost(err) {
			warn(cmd, fmt.Sprintf("run %s: %v", run.ID, err))
		} else if err != nil && !errors.Is(err, dag.ErrUnknownProgram) {
			return nil, err
		}
		rows = append(rows, row)
	}
	return rows, nil
}

// describe fills in what a resolved study file says. Another program's run has none.
func (r *runRow) describe(resolved string) {
	items := map[string][]string{}
	for _, s := range settingsIn(resolved) {
		items[s.key] = s.items()
	}
	r.Name = cmp.Or(r.Name, strings.Join(items["name"], ", "))
	if periods := items["quarters"]; periods != nil {
		ends := slices.Compact([]string{periods[0], periods[len(periods)-1]})
		r.grid = fmt.Sprintf("%s, %s", strings.Join(ends, "–"), plural(len(items["assets"]), "asset"))
	}
	if r.Synthetic {
		r.grid += ", synthetic"
	}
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
