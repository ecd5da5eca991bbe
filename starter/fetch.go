package main

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/eodhd"
	"github.com/topogrid/topogrid/pkg/study"
	"github.com/topogrid/topogrid/starter/internal/survey"
)

func newFetchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "fetch [study.yaml] [SYMBOL...]",
		Short: "Download 5-minute or daily bars from EODHD",
		Long: `Download bars from EODHD into a CSV file for each symbol, adjusted for splits.
Run it again to go on after a stop, or to add days.

A study file supplies whatever the command line leaves out: the symbols (its
assets, or those that its screen chooses), the days (its quarters) and the
folder (its data). With --daily, the days and the folder are its screen's.

Environment:
  EODHD_API_KEY   your key (required)
  EODHD_BASE_URL  address of the API (default ` + eodhd.DefaultURL + `)`,
		Example: `  starter fetch AAPL MSFT BRK.B --from 2025-04-01 --to 2026-03-31 --out bars/
  starter fetch --daily --list sp500.csv --from 2025-04-01 --out daily/
  starter screen daily/ --list | starter fetch --list - --from 2025-04-01
  starter fetch study.yaml`,
	}
	var r eodhd.Request
	flags := addStudyFlags(cmd)
	cmd.Flag("timezone").Hidden = true // It concerns only the files that a screen reads.
	cmd.Flags().StringVar(&r.From, "from", "", "first `day`, as 2025-04-01")
	cmd.Flags().StringVar(&r.To, "to", "", "last `day` (default: the last finished day)")
	cmd.Flags().BoolVar(&r.Daily, "daily", false, "daily bars, for the screen, instead of 5-minute ones")
	cmd.Flags().StringVar(&r.Dir, "out", "", "`folder` for the files (default \"bars\", or \"daily\" with --daily)")
	list := cmd.Flags().String("list", "", "`file` of symbols, one to a line or in a CSV column named Symbol; - is standard input")
	asJSON := addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		studyPath, symbols := cutStudyFile(args)
		s, err := flags.load(studyPath)
		if err != nil {
			return err
		}
		client, err := newEODHDClient()
		if err != nil {
			return err
		}
		if r.Symbols, err = gatherSymbols(symbols, *list, cmd.InOrStdin()); err != nil {
			return badInput(err)
		}
		if err := completeRequest(cmd, &r, s); err != nil {
			return badInput(err)
		}
		return runFetch(cmd, client, r, *asJSON)
	}
	return cmd
}

func newEODHDClient() (*eodhd.Client, error) {
	key := strings.TrimSpace(os.Getenv("EODHD_API_KEY"))
	if key == "" {
		return nil, badInputf("EODHD_API_KEY is not set; set it to the API key of your account at eodhd.com")
	}
	client, err := eodhd.NewClient(cmp.Or(os.Getenv("EODHD_BASE_URL"), eodhd.DefaultURL), key)
	if err != nil {
		return nil, badInputf("EODHD_BASE_URL: %w", err)
	}
	return client, nil
}

// completeRequest takes from the study what the command line left out.
func completeRequest(cmd *cobra.Command, r *eodhd.Request, s study.Study) error {
	cal, err := market.NewCalendar(s.Calendar)
	if err != nil {
		return err
	}
	r.Zone = cal.Location()
	if len(r.Symbols) == 0 {
		if r.Symbols, err = studySymbols(cmd, s, r.Daily, cal); err != nil {
			return err
		}
	}

	from, to := quarterDays(s.Quarters)
	from, to = cmp.Or(s.From, from), cmp.Or(s.To, to)
	dirs, dir := s.Data, "bars"
	if r.Daily {
		from, to = cmp.Or(s.Screen.From, from), cmp.Or(s.Screen.To, to)
		dirs, dir = s.Screen.Data, "daily"
	}
	r.From, r.To = cmp.Or(r.From, from, s.Screen.From), cmp.Or(r.To, to, s.Screen.To)
	if r.From == "" {
		return badInputf("no first day; give one, as in --from 2025-04-01, or a study file that lists quarters")
	}
	if r.Dir == "" && len(dirs) > 0 {
		dir = dirs[0]
		if len(dirs) > 1 || strings.ContainsAny(dir, "*?") {
			return badInputf("the study reads %s, which is not one folder; say where the bars go with --out", strings.Join(dirs, ", "))
		}
	}
	r.Dir = cmp.Or(r.Dir, dir)
	return nil
}

func studySymbols(cmd *cobra.Command, s study.Study, daily bool, cal *market.Calendar) ([]string, error) {
	switch {
	case len(s.Assets) > 0:
		return s.Assets, nil
	case len(s.Screen.Data) == 0:
		return nil, badInputf("no symbols; name some, give a file of them with --list, or give a study file with assets or a screen")
	case daily:
		return nil, badInputf("no symbols; name the candidates for the screen, or give a file of them with --list")
	}
	assets, warnings, err := survey.Screen(cmd.Context(), s.Screen, s.Input, cal)
	warn(cmd, warnings...)
	return assets, badInput(err)
}

// quarterDays returns the first and last day of the quarters, or "" if there are none.
func quarterDays(quarters []market.Quarter) (from, to string) {
	if len(quarters) == 0 || quarters[0] == market.All {
		return "", ""
	}
	from, _ = slices.Min(quarters).Dates()
	_, to = slices.Max(quarters).Dates()
	return from, to
}

func runFetch(cmd *cobra.Command, client *eodhd.Client, r eodhd.Request, asJSON bool) error {
	r.Notice = func(text string) { cmd.PrintErrln(text) }
	r.Progress = func(done, total int, res eodhd.Result) {
		cmd.PrintErrf("[%d/%d] %s: %s\n", done, total, res.Symbol, describeFetched(res))
		for _, w := range res.Warnings {
			warn(cmd, res.Symbol+": "+w)
		}
	}
	results, stopped := client.Fetch(cmd.Context(), r)
	if results == nil {
		return badInput(stopped)
	}
	var failed []string
	for _, res := range results {
		if res.Error != "" {
			failed = append(failed, res.Symbol)
		}
	}
	var err error
	if asJSON {
		err = printJSON(cmd.OutOrStdout(), results)
	} else {
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "%d of %d symbols are up to date in %s\n", len(results)-len(failed), len(results), r.Dir)
	}
	switch {
	case stopped != nil:
		return stopped
	case len(failed) > 0:
		return fmt.Errorf("could not fetch %s; the causes are above", strings.Join(failed, ", "))
	}
	return err
}

func describeFetched(r eodhd.Result) string {
	if r.Error != "" {
		return "failed: " + r.Error
	}
	parts := []string{fmt.Sprintf("%d bars from %s to %s", r.Bars, r.First, r.Last)}
	for _, s := range r.Splits {
		parts = append(parts, fmt.Sprintf("split %g for 1 on %s", s.Ratio, s.Date))
	}
	if r.Reused {
		parts = append(parts, "already downloaded")
	}
	return strings.Join(parts, ", ")
}
