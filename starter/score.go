package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/spell"
	"github.com/topogrid/topogrid/pkg/study"
	"github.com/topogrid/topogrid/starter/internal/display"
	"github.com/topogrid/topogrid/starter/internal/survey"
)

func newScoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "score --data PATH",
		Short: "Apply a run's trained model to new bars, and rank the assets",
		Long: `Score new bars with the radius, standardisation and network that a run learnt.
Nothing is trained, and no score depends on a later bar. The files must hold
every asset of the run.

Variants I to III miss a stock that moves alone, and IV sees it. The distance to
the peers and the z-score of the return stand beside the score. Assets that the
model cannot tell apart share a rank, and if all are alike none is ranked.`,
		Example: `  starter score --run last --data this-week/
  starter score --data this-week/ --timeframe 5m --variant III --out scores.parquet`,
		Args: takes(0, 0),
	}
	var at activities.Place
	run := cmd.Flags().String("run", "last", "the `run` whose model to use")
	data := cmd.Flags().StringArray("data", nil, "`path` of a file or folder of new bars (repeatable)")
	cmd.Flags().TextVar(&at.Quarter, "quarter", at.Quarter, "the `quarter` that the model learnt from (default: the run's last)")
	cmd.Flags().TextVar(&at.Timeframe, "timeframe", at.Timeframe, "the model's `timeframe` (default: 15m, or else the run's first)")
	variant := cmd.Flags().String("variant", "", "the model's `variant` (default: II, or else the run's first)")
	out := cmd.Flags().String("out", filepath.Join("results", "scores.csv"), "the .csv or .parquet `file` for the series")
	settings, asJSON := addStudyFlags(cmd), addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if len(*data) == 0 {
			return badInputf("no data; give --data PATH")
		}
		entries, skipped, err := barfile.Find(*data)
		if err := errors.Join(err, refuseInput(*out, pathsOf(entries)...)); err != nil {
			return badInput(err)
		}
		return withRun(cmd, *run, func(a activities.Archive) error {
			plan, err := activities.LoadPlan(cmd.Context(), a.Store, a.Run.Plan)
			if err != nil {
				return err
			}
			trained := plan.Points[0].Study
			at.Quarter = cmp.Or(at.Quarter, slices.Max(trained.Quarters))
			at.Timeframe = cmp.Or(at.Timeframe, prefer(15, trained.Timeframes))
			if at.Variant, err = chooseModel(a.Run, trained, *variant, *data); err != nil {
				return err
			}
			if _, ok := a.Find(activities.Score, at.Path()); !ok {
				return badInputf("run %s has no model for %s; choose --quarter from %v, --timeframe from %v and --variant from %v",
					a.Run.ID, at.Path(), trained.Quarters, trained.Timeframes, trained.GridVariants())
			}
			// The flags say how to read the new files. The model stays the run's.
			reading, err := settings.apply(trained)
			if err != nil {
				return err
			}
			warn(cmd, skipped...)
			stretches, err := readNewBars(cmd, entries, reading.In(at.Quarter), at.Quarter)
			if err != nil {
				return badInput(err)
			}
			scored, err := a.Rescore(cmd.Context(), trained, at, stretches)
			if err != nil {
				return badInput(err)
			}
			r, err := rank(scored, at.Variant)
			if err != nil {
				return err
			}
			r.Run, r.Model, r.File = a.Run.ID, at.Path(), *out
			if err := writeTable(a.Run, *out, scored.Table().Whole()); err != nil {
				return err
			}
			return printReport(cmd, r, *asJSON)
		})
	}
	return cmd
}

// chooseModel returns the variant to score with. Its refusal of a signal gives the way to that signal's values.
func chooseModel(run *artifact.Run, s study.Study, name string, data []string) (score.Variant, error) {
	var names []string
	for _, v := range s.GridVariants() {
		names = append(names, string(v))
	}
	builtIn := max(0, slices.IndexFunc(s.GridVariants(), func(v score.Variant) bool { return !s.IsSignal(v) }))
	name = cmp.Or(name, prefer(string(score.II), names[builtIn:]))
	own, isSignal := s.Signals[name]
	switch v, err := score.ParseVariant(name); {
	case err == nil:
		return v, nil
	case !isSignal:
		return "", badInputf("--variant: %w%s", err, spell.Hint(name, names))
	case len(own.Command) == 0:
		return "", badInputf("%s is your own signal, and has no trained model to apply; its values on new bars come from whatever made the old ones", name)
	}
	again := fmt.Sprintf("run %s --data %s --period all --set quarters= --set fits=false --out new",
		filepath.Join(resultsFolderOf(run), studyFile), strings.Join(data, " --data "))
	return "", badInputf("%s is your own signal, and has no trained model to apply; for its values on new bars, give\n  %s\nand then\n  `starter export last scores`",
		name, display.Command(run, again))
}

func prefer[T comparable](usual T, offered []T) T {
	if slices.Contains(offered, usual) {
		return usual
	}
	return offered[0]
}

// readNewBars imputes, without looking ahead, each period that all of s's assets have.
func readNewBars(cmd *cobra.Command, entries []barfile.Entry, s study.Study, learnt market.Quarter) ([]*market.Panel, error) {
	cal, err := market.NewCalendar(s.Calendar)
	if err != nil {
		return nil, err
	}
	for i := range entries {
		entries[i].Adjusted = true // as the run read its own
	}
	all, warnings, err := survey.Read(cmd.Context(), entries, s.Input, cal)
	if err != nil {
		return nil, err
	}
	warn(cmd, warnings...)
	byQuarter := map[market.Quarter][]market.Series{}
	for _, asset := range s.Assets {
		i := slices.IndexFunc(all, func(s market.Series) bool { return s.Asset == asset })
		if i < 0 {
			return nil, fmt.Errorf("the new bars lack %s; a graph needs all %d assets of the run, so add its file", asset, len(s.Assets))
		}
		periods, err := learnt.Length().Cut(all[i], cal)
		if err != nil {
			return nil, err
		}
		for q, bars := range periods {
			byQuarter[q] = append(byQuarter[q], bars)
		}
	}
	var stretches []*market.Panel
	for _, q := range slices.Sorted(maps.Keys(byQuarter)) {
		if len(byQuarter[q]) < len(s.Assets) {
			warn(cmd, fmt.Sprintf("%s is left out: only %d of the %d assets have bars in it", q, len(byQuarter[q]), len(s.Assets)))
			continue
		}
		if q == learnt {
			warn(cmd, fmt.Sprintf("the model learnt from %s, so its scores there may be in sample", q))
		}
		p, report, err := market.ImputeCausal(byQuarter[q], q, cal, s.Impute)
		if err != nil {
			return nil, err
		}
		warn(cmd, report.Warnings...)
		stretches = append(stretches, p)
	}
	if len(stretches) == 0 {
		return nil, errors.New("the assets have no period in common; give bars of the same days for all")
	}
	return stretches, nil
}
