package main

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/screen"
	"github.com/topogrid/topogrid/starter/internal/display"
	"github.com/topogrid/topogrid/starter/internal/survey"
)

func newScreenCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "screen [study.yaml] [PATH...]",
		Short: "Rank assets by liquidity, from daily bars",
		Long: `Rank assets by Amihud's illiquidity ratio, the mean over days of
|close/open - 1| / (close × volume in millions), and choose the lowest.
An asset needs valid bars on 80% of the trading days.

PATH is a file or folder of daily bars. PATH and the flags override the
screen section of the study file.`,
		Example: `  starter screen daily/ --top 10 --from 2025-04-01 --to 2026-03-31
  starter screen study.yaml --json
  starter screen daily/ --list | starter fetch --list - --from 2025-04-01`,
	}
	flags := addStudyFlags(cmd)
	flags.shortcut("top", "screen.top", "`number` of assets to choose (default 10)")
	flags.shortcut("from", "screen.from", "first `day`, as 2025-04-01 (default: the data's first)")
	flags.shortcut("to", "screen.to", "last `day` (default: the data's last)")
	asList := cmd.Flags().Bool("list", false, "print only the chosen assets, one to a line")
	asJSON := addJSONFlag(cmd)
	cmd.MarkFlagsMutuallyExclusive("list", "json")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		studyPath, paths := cutStudyFile(args)
		s, err := flags.load(studyPath)
		if err != nil {
			return err
		}
		if len(paths) > 0 {
			s.Screen.Data = paths
		}
		if len(s.Screen.Data) == 0 {
			return badInputf("no daily bars to screen; name a file or folder of them, or set screen.data in a study file")
		}
		cal, err := market.NewCalendar(s.Calendar)
		if err != nil {
			return badInput(err)
		}
		r, err := survey.Rank(cmd.Context(), s.Screen, s.Input, cal)
		if err != nil {
			return badInput(err)
		}
		warn(cmd, r.Warnings...)
		switch {
		case *asJSON:
			return printJSON(cmd.OutOrStdout(), r)
		case *asList:
			warn(cmd, survey.Exclusions(r)...)
			_, err := fmt.Fprintln(cmd.OutOrStdout(), strings.Join(r.Chosen, "\n"))
			return err
		}
		return printRanking(cmd.OutOrStdout(), r)
	}
	return cmd
}

// cutStudyFile takes the first YAML file, if there is one, out of args.
func cutStudyFile(args []string) (path string, rest []string) {
	for _, arg := range args {
		if ext := strings.ToLower(filepath.Ext(arg)); path == "" && (ext == ".yaml" || ext == ".yml") {
			path = arg
		} else {
			rest = append(rest, arg)
		}
	}
	return path, rest
}

func printRanking(w io.Writer, r *screen.Ranking) error {
	var b strings.Builder
	fmt.Fprintf(&b, "The %d most liquid of %d assets, over %d trading days from %s to %s\n\n", len(r.Chosen), len(r.Ranked), r.Days, r.From, r.To)
	rows := [][]string{{"RANK", "ASSET", "ILLIQ (×10⁻⁶)", "DOLLAR VOLUME (M)", "DAYS"}}
	for i, l := range r.Ranked[:len(r.Chosen)] {
		rows = append(rows, []string{
			fmt.Sprintf("%4d", i+1), l.Asset,
			fmt.Sprintf("%13.3f", l.Illiquidity*1e6), fmt.Sprintf("%17.1f", l.DollarVolume/1e6), fmt.Sprintf("%4d", l.Days),
		})
	}
	display.Columns(&b, rows)
	if len(r.Excluded) > 0 {
		b.WriteString("\nExcluded:\n")
	}
	var excluded [][]string
	for _, e := range r.Excluded {
		excluded = append(excluded, []string{"  " + e.Asset, e.Reason})
	}
	display.Columns(&b, excluded)
	_, err := io.WriteString(w, b.String())
	return err
}
