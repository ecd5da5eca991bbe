package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/study"
	"github.com/topogrid/topogrid/starter/internal/survey"
)

func newDataCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "data",
		Short: "Check files of bars, or convert them to one clean CSV",
		Example: `  starter data check bars/
  starter data convert bars/ > clean.csv`,
	}
	cmd.AddCommand(newDataCheckCommand(), newDataConvertCommand())
	return cmd
}

// dataSource is what both data commands read.
type dataSource struct {
	study    study.Study
	calendar *market.Calendar
	entries  []barfile.Entry
	warnings []string
}

// findData resolves arguments that are paths of bars and perhaps a study file.
func findData(flags *studyFlags, args []string) (*dataSource, error) {
	studyPath, paths := cutStudyFile(args)
	s, err := flags.load(studyPath)
	if err != nil {
		return nil, err
	}
	if len(paths) == 0 {
		paths = s.Data
	}
	d := &dataSource{study: s}
	if d.calendar, err = market.NewCalendar(s.Calendar); err != nil {
		return nil, badInput(err)
	}
	d.entries, d.warnings, err = barfile.Find(paths)
	return d, badInput(err)
}

func pathsOf(entries []barfile.Entry) []string {
	paths := make([]string, len(entries))
	for i, e := range entries {
		paths[i] = e.Path
	}
	return paths
}

func newDataConvertCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "convert [study.yaml] PATH...",
		Short: "Write the bars in any supported files as one clean CSV",
		Long: `Write bars as time,asset,open,high,low,close,volume, sorted by time and then
asset. Times are in UTC and mark the bar's open. Repeated and empty rows are
dropped; nothing is imputed, adjusted or left out for being outside the session.

PATH is a file or folder. A study file supplies the input and calendar settings,
and the paths if none is given.`,
		Example: `  starter data convert bars/ > clean.csv
  starter data convert EURUSD5.csv --timezone Europe/Athens --out clean.csv
  starter data convert prices.xlsx --set input.columns.close=Settle`,
	}
	flags := addStudyFlags(cmd)
	out := cmd.Flags().String("out", "", "write to this `file` and not to standard output")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		d, err := findData(flags, args)
		if err != nil {
			return err
		}
		if err := refuseInput(*out, pathsOf(d.entries)...); err != nil {
			return err
		}
		series, warnings, err := survey.Read(cmd.Context(), d.entries, d.study.Input, d.calendar)
		if err != nil {
			return badInput(err)
		}
		warn(cmd, append(d.warnings, warnings...)...)
		write := func(w io.Writer) error { return barfile.WriteCSV(w, series...) }
		if *out != "" {
			return writeFile(*out, write)
		}
		return write(cmd.OutOrStdout())
	}
	return cmd
}
