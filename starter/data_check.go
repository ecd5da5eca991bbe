package main

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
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
		report, faults := checkData(d)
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
func checkData(d *dataSource) (*dataReport, error) {
	r := &dataReport{Assets: []assetCheck{}, Quarters: []market.Quarter{}, Warnings: append([]string{}, d.warnings...), Errors: []string{}}
	files, unread := barfile.ReadAll(d.entries, d.study.Input, d.calendar)
	faults := []error{unread}
	byAsset := map[string][]*barfile.File{}
	files = slices.DeleteFunc(files, func(f *barfile.File) bool { return f == nil })
	for _, f := range files {
		for _, s := range f.Series {
			byAsset[s.Asset] = append(byAsset[s.Asset], f)
		}
		if len(f.Series) != 1 {
			r.Warnings = append(r.Warnings, f.Warnings...)
		}
	}
	series, merging, err := barfile.Merge(files)
	if len(files) > 0 {
		faults = append(faults, err)
	}
	r.Warnings = append(r.Warnings, merging...)

	coverage := map[string]map[market.Quarter]market.Coverage{}
	for _, s := range series {
		a, err := checkAsset(s, byAsset[s.Asset], d)
		r.Assets, faults = append(r.Assets, a), append(faults, err)
		if len(a.Coverage) == 0 || len(d.study.Assets) > 0 && !slices.Contains(d.study.Assets, s.Asset) {
			continue
		}
		coverage[s.Asset] = map[market.Quarter]market.Coverage{}
		for _, q := range a.Coverage {
			coverage[s.Asset][q.Quarter] = q.Coverage
		}
	}
	if len(coverage) > 0 {
		// Files can be sound and still too short for a study.
		quarters, warnings, err := market.SelectQuarters(coverage, d.study.Quarters)
		if err != nil {
			warnings = []string{err.Error()}
		}
		r.Quarters, r.Warnings = append(r.Quarters, quarters...), append(r.Warnings, warnings...)
	}
	if err = errors.Join(faults...); err != nil {
		r.Errors = strings.Split(err.Error(), "\n")
	}
	return r, err
}

func checkAsset(s market.Series, files []*barfile.File, d *dataSource) (assetCheck, error) {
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
		if len(f.Series) == 1 {
			a.Warnings = append(a.Warnings, f.Warnings...)
		}
	}
	if s.Interval == market.Daily {
		return a, nil
	}
	parts, err := market.Partition(s, d.calendar)
	if err != nil {
		return a, err
	}
	for _, p := range parts {
		a.Coverage = append(a.Coverage, quarterCheck{p.Quarter, p.Coverage})
	}
	a.Splits = append(a.Splits, market.FindJumps(s, d.calendar, d.study.Impute)...)
	return a, nil
}
