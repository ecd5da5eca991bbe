package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/study"
	"github.com/topogrid/topogrid/starter/internal/resolved"
	"github.com/topogrid/topogrid/starter/internal/survey"
	"github.com/topogrid/topogrid/starter/launch"
)

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run [study.yaml]",
		Short: "Run a study, computing only what the cache lacks",
		Long: `Run the quarter × timeframe × variant × asset grid and its mixed models, and
write the results and a report to --out. Flags override the study file.

The exit status is 1 if any step failed, and 2 if the input was refused.`,
		Example: `  starter run --demo
  starter run --data bars/ --evidence
  starter run --data bars/ --signal mine=values.csv
  starter run study.yaml --timeframes 15m,60m --set vae.beta=0.25 --dry-run`,
		Args: takes(0, 1),
	}
	data := cmd.Flags().StringArray("data", nil, "`path` of a file or folder of bars (repeatable)")
	demo := cmd.Flags().Bool("demo", false, "study a synthetic market")
	evidence := cmd.Flags().Bool("evidence", false, "add the placebo, the baselines and the out-of-sample test")
	dryRun := cmd.Flags().Bool("dry-run", false, "say what would be computed and why, and compute nothing")
	settings := addStudyFlags(cmd)
	cmd.Flags().StringArrayVar(&settings.signals, "signal", nil, "test your own signal, as `name=file` with the columns time, asset and value (repeatable)")
	settings.shortcut("quarters", "quarters", "`list` of periods, such as 2025Q2,2025Q3 or 2023Q1..2025Q4 (default: all that the data covers)")
	settings.shortcut("period", "period", "`length` of a period: month, quarter, half, year or all (default: quarter, longer for daily bars)")
	settings.shortcut("from", "from", "first `day`, as 2025-04-01 (default: that of the data)")
	settings.shortcut("to", "to", "last `day` (default: that of the data)")
	settings.shortcut("timeframes", "timeframes", "`list` of timeframes (default 5m,15m,30m,60m, or 1d for daily bars)")
	settings.shortcut("variants", "variants", "`list` of scores and signals (default: the signals, or else I,II,III)")
	settings.shortcut("assets", "assets", "`list` of assets, in the order to cover them (default: all, alphabetically)")
	settings.shortcut("name", "name", "`name` for the run, which other commands take in place of its ID")
	l := addLaunchFlags(cmd)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		s, err := settings.load(optionalArg(args, ""))
		if err != nil {
			return err
		}
		if cmd.Flag("evidence").Changed {
			s.Evidence.Enabled = *evidence
		}
		if err := chooseData(cmd, &s, *data, *demo); err != nil {
			return err
		}
		if !*dryRun {
			if err := l.check(); err != nil {
				return err
			}
		}
		found, err := surveyStudy(cmd, s, l.out)
		if err != nil {
			return err
		}
		defer found.Close()
		l.ahead = found.Ingest
		found.Warnings = append(found.Warnings, repeatOf(optionalArg(args, ""), found)...)
		warn(cmd, found.Warnings...)
		plan, err := activities.Study.Plan(*found.Plan)
		if err != nil {
			return badInput(err)
		}
		grid := describeGrid(found.Study, found.Plan.Synthetic)
		if *dryRun {
			cmd.PrintErrln("dry run:", grid)
			return preview(cmd, *found.Plan, plan, *l.json)
		}
		if err := checkCommands(cmd, plan); err != nil {
			return err
		}
		return l.withHome(false, func(home *launch.Home) error {
			run := found.Record()
			cmd.PrintErrf("run %s: %s\n", run.ID, grid)
			return l.launch(home, plan, run)
		})
	}
	return cmd
}

// chooseData sets the study's data, and makes its paths absolute so that they hold from any folder.
func chooseData(cmd *cobra.Command, s *study.Study, data []string, demo bool) error {
	switch {
	case demo && len(data) > 0:
		return badInputf("--demo makes its own data; leave out --data or --demo")
	case demo:
		s.Data, s.Screen.Data = []string{inHome(cmd, "demo")}, nil
		if err := writeDemo(cmd, s.Data[0]); err != nil {
			return err
		}
	case len(data) > 0:
		s.Data = data
	case len(s.Data) == 0:
		return badInputf("no data; give --data PATH, list paths under `data` in a study file, or try --demo")
	}
	*s = s.WithPaths(resolved.Absolute)
	return nil
}

// surveyStudy passes over the results in out: with --data . they lie among the bars.
func surveyStudy(cmd *cobra.Command, s study.Study, out string) (*survey.Result, error) {
	defer sayIfSlow(cmd, "reading the files")()
	found, err := survey.Study(cmd.Context(), s, earlierResults(out), inHome(cmd, "surveys"))
	return found, badInput(err)
}

func describeGrid(s study.Study, synthetic bool) string {
	text := fmt.Sprintf("%s × %s × %s × %s", plural(len(s.Quarters), s.Span().Period.Noun()), plural(len(s.Timeframes), "timeframe"),
		plural(len(s.GridVariants()), "variant"), plural(len(s.Assets), "asset"))
	switch {
	case s.Fits == study.Off:
		text += ", without fits"
	case s.Universe.Changes():
		text += fmt.Sprintf(" that come and go = %d cells", s.Cells())
	default:
		text += fmt.Sprintf(" = %d cells", s.Cells())
	}
	if synthetic {
		text += ", on synthetic data"
	}
	return text
}
