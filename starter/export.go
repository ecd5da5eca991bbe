package main

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/spell"
	"github.com/topogrid/topogrid/pkg/table"
)

func newExportCommand() *cobra.Command {
	kinds := activities.ExportKinds()
	cmd := &cobra.Command{
		Use:   "export RUN " + strings.Join(kinds, "|") + " [PATH]",
		Short: "Write a run's bars, scores, forecasts or P&L as one table, in CSV or Parquet",
		Long: `Write one of a run's tables: all of it, or the rows at PATH. A * in PATH stands
for any text, and one at its end for the rest of the path. Unless PATH names one
place, the first columns say where each row is from.`,
		Example: `  starter export last scores --out scores.parquet
  starter export last surface '*/15m/II/NVDA' --out surfaces.csv
  starter export last bars 2025Q3/15m > bars.csv`,
		Args: takes(2, 3),
	}
	out := cmd.Flags().String("out", "", "write to this .csv or .parquet `file`, and not to standard output")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		i := slices.IndexFunc(kinds, func(kind string) bool { return strings.TrimSuffix(kind, "s") == strings.TrimSuffix(args[1], "s") })
		if i < 0 {
			return badInputf("cannot export %q%s", args[1], cmp.Or(spell.Hint(args[1], kinds), "; choose one of "+strings.Join(kinds, ", ")))
		}
		return withRun(cmd, args[0], func(a activities.Archive) error {
			rows, left, err := a.ExportAll(cmd.Context(), kinds[i], strings.Join(args[2:], ""))
			if len(left) > 0 {
				warn(cmd, fmt.Sprintf("the table lacks the steps that are not done: %d, from %s on; `starter status %s` says why", len(left), left[0], a.Run.ID))
			}
			if err == nil && *out == "" {
				err = rows.WriteCSV(cmd.OutOrStdout())
			} else if err == nil {
				err = writeTable(a.Run, *out, rows)
			}
			if errors.Is(err, activities.ErrNoStep) {
				return badInput(err)
			}
			return err
		})
	}
	return cmd
}

// writeTable chooses the format by the file's extension, and spares the run's inputs.
func writeTable(run *artifact.Run, path string, t table.Parts) error {
	for _, f := range run.Files {
		if err := refuseInput(path, f.Path); err != nil {
			return err
		}
	}
	switch strings.ToLower(filepath.Ext(path)) {
	case ".parquet":
		return writeFile(path, t.WriteParquet)
	case ".csv":
		return writeFile(path, t.WriteCSV)
	}
	return badInputf("--out %s: the name must end in .csv or .parquet", path)
}
