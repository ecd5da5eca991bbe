package main

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/starter/internal/survey"
)

func newDataCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check [study.yaml] PATH...",
		Short: "Show how files of bars are read, and what they cover",
		Long: `Show for each asset what was detected in its files, its coverage by quarter,
its gaps by the tier that would fill them, likely splits and every warning.
The exit status is 2 if a file cannot be read or an asset does not fit the calendar.

PATH is a file or folder. A study file supplies the input and calendar settings,
and the paths if none is given.`,
		Example: `  starter data check bars/
  starter data check BTCUSDT.csv --calendar 24x7
  starter data check study.yaml --json`,
	}
	flags := addStudyFlags(cmd)
	asJSON := addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		d, err := findData(flags, args)
		if err != nil {
			return err
		}
		report, faults := checkData(cmd.Context(), d)
		if err := cmd.Context().Err(); err != nil {
			return err
		}
		if err := printReport(cmd, report, *asJSON); err != nil {
			return err
		}
		return badInput(faults)
	}
	return cmd
}

// A dataReport is the result of data check.
type dataReport struct {
	Assets []assetCheck `json:"assets"`
	// Quarters are those that a study of these assets would use.
	Quarters []market.Quarter `json:"quarters"`
	Warnings []string         `json:"warnings"` // those that concern no single asset
	Errors   []string         `json:"errors"`
}

type assetCheck struct {
	Asset    string           `json:"asset"`
	Interval market.Timeframe `json:"interval"`
	Bars     int              `json:"bars"`
	First    time.Time        `json:"first"`
	Last     time.Time        `json:"last"`
	Files    []fileCheck      `json:"files"`
	Coverage []quarterCheck   `json:"coverage"`
	Splits   []market.Jump    `json:"splits"`
	Warnings []string         `json:"warnings"`
}

type fileCheck struct {
	Name string `json:"name"`
	barfile.Detected
}

type quarterCheck struct {
	Quarter market.Quarter `json:"quarter"`
	market.Coverage
}

// checkData reports on all that can be read. The error joins what cannot.
func checkData(ctx context.Context, d *dataSource) (r *dataReport, err error) {
	r = &dataReport{Assets: []assetCheck{}, Quarters: []market.Quarter{}, Warnings: append([]string{}, d.warnings...), Errors: []string{}}
	defer func() {
		if err != nil {
			r.Errors = strings.Split(err.Error(), "\n")
		}
	}()
	for i := range d.entries {
		d.entries[i].Adjusted = true // as for a study
	}
	set, err := barfile.ReadSet(ctx, d.entries, d.study.Input, d.calendar)
	if err != nil {
		return r, err
	}
	defer set.Close()
	faults := []error{set.Err()}
	byAsset := map[string][]*barfile.File{}
	for _, f := range set.Files {
		if f == nil {
			continue
		}
		for _, asset := range f.Assets {
			byAsset[asset] = append(byAsset[asset], f)
		}
		if len(f.Assets) != 1 {
			r.Warnings = append(r.Warnings, f.Warnings...)
		}
	}

	coverage := map[string]map[market.Quarter]market.Coverage{}
	shown, grids := map[string]bool{}, survey.NewGrids(set, d.calendar)
	for _, asset := range set.Assets {
		s, err := set.Series(asset)
		if err != nil {
			return r, err
		}
		a, err := checkAsset(s, byAsset[asset], d, grids)
		a.Warnings = append(a.Warnings, set.Findings[asset]...)
		for _, w := range a.Warnings {
			shown[w] = true
		}
		r.Assets, faults = append(r.Assets, a), append(faults, err)
		if len(a.Coverage) == 0 || len(d.study.Assets) > 0 && !slices.Contains(d.study.Assets, s.Asset) {
			continue
		}
		coverage[s.Asset] = map[market.Quarter]market.Coverage{}
		for _, q := range a.Coverage {
			coverage[s.Asset][q.Quarter] = q.Coverage
		}
	}
	// A run's warnings all appear here, word for word.
	for _, w := range r.Warnings {
		shown[w] = true
	}
	for _, n := range set.Notes {
		if !shown[n.Text] {
			r.Warnings = append(r.Warnings, n.Text)
		}
	}
	r.choosePeriods(coverage, d)
	return r, errors.Join(faults...)
}

// choosePeriods only warns: files can be sound and still too short for a study.
func (r *dataReport) choosePeriods(coverage map[string]map[market.Quarter]market.Coverage, d *dataSource) {
	if len(coverage) == 0 {
		return
	}
	daily := !slices.ContainsFunc(r.Assets, func(a assetCheck) bool { return coverage[a.Asset] != nil && a.Interval != market.Daily })
	rosters, warnings, err := survey.Periods(d.study, d.calendar, coverage, daily)
	if err != nil {
		warnings = []string{err.Error()}
	}
	for _, roster := range rosters {
		r.Quarters = append(r.Quarters, roster.Period)
	}
	r.Warnings = append(r.Warnings, warnings...)
}

func checkAsset(s market.Series, files []*barfile.File, d *dataSource, grids survey.Grids) (assetCheck, error) {
	zone := d.calendar.Location()
	if s.Interval == market.Daily {
		zone = time.UTC
	}
	a := assetCheck{
		Asset: s.Asset, Interval: s.Interval, Bars: len(s.Bars),
		First: time.Unix(s.Bars[0].Time, 0).In(zone), Last: time.Unix(s.Bars[len(s.Bars)-1].Time, 0).In(zone),
		Coverage: []quarterCheck{}, Splits: []market.Jump{}, Warnings: []string{},
	}
	for _, f := range files {
		a.Files = append(a.Files, fileCheck{f.Name, f.Detected})
		if len(f.Assets) == 1 {
			a.Warnings = append(a.Warnings, f.Warnings...)
		}
	}
	parts, err := market.Partition(s, d.calendar)
	if err != nil && s.Interval == market.Daily { // They may still serve a screen.
		a.Warnings = append(a.Warnings, err.Error())
		return a, nil
	} else if err != nil {
		return a, err
	}
	for _, p := range parts {
		a.Coverage = append(a.Coverage, quarterCheck{p.Quarter, grids.Coverage(p)})
	}
	a.Splits = append(a.Splits, market.FindJumps(s, d.calendar, d.study.Impute)...)
	return a, nil
}
