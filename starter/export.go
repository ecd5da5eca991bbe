package main

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/table"
)

func newExportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export RUN bars|topology|scores|surface PATH",
		Short: "Write an intermediate table as CSV or Parquet",
		Example: `  starter export last bars 2025Q3/15m > bars.csv
  starter export last topology 2025Q3/15m
  starter export last scores 2025Q3/15m/II --out scores.parquet
  starter export last surface 2025Q3/15m/II/NVDA`,
		Args: cobra.ExactArgs(3),
	}
	out := cmd.Flags().String("out", "", "write to this .csv or .parquet `file`, and not to standard output")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if !slices.Contains(activities.ExportKinds(), args[1]) {
			return badInputf("cannot export %q; choose one of %s", args[1], strings.Join(activities.ExportKinds(), ", "))
		}
		return withRun(cmd, args[0], func(a activities.Archive) error {
			t, err := a.Export(cmd.Context(), args[1], args[2])
			if errors.Is(err, activities.ErrNoStep) {
				return badInput(err)
			} else if err != nil {
				return err
			}
			if *out == "" {
				return t.WriteCSV(cmd.OutOrStdout())
			}
			return writeTable(a.Run, *out, t)
		})
	}
	return cmd
}

// writeTable chooses the format by the file's extension, and spares the run's inputs.
func writeTable(run *artifact.Run, path string, t table.Table) error {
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
