package barfile

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
)

// A piece is one file's bars of one asset.
type piece struct {
	file  string
	stamp string // as the file has it
	market.Series
}

func (p piece) last() int64 { return p.Bars[len(p.Bars)-1].Time }

// Merge joins the files' bars into one series for each asset, sorted by asset.
// The result does not depend on the order of files, and may share their bars.
//
// Where files disagree on a bar, the one that runs later wins. Where they give
// an asset at several intervals, the intraday one that covers most time is kept.
// Both draw a warning; the files' own warnings are not repeated.
func Merge(files []*File) ([]market.Series, []string, error) {
	pieces := map[string][]piece{}
	for _, f := range files {
		for _, s := range f.Series {
			if len(s.Bars) > 0 {
				pieces[s.Asset] = append(pieces[s.Asset], piece{f.Name, f.Detected.Stamp, s})
			}
		}
	}
	if len(pieces) == 0 {
		var names []string
		for _, f := range files {
			names = append(names, f.Name)
		}
		slices.Sort(names)
		return nil, nil, fmt.Errorf("found no bars in %s (%s); name a file directly to see why", count(len(files), "file"), some(names))
	}
	if len(pieces) > maxAssets {
		return nil, nil, fmt.Errorf("the files hold %d assets, over the limit of %d; name fewer files", len(pieces), maxAssets)
	}
	var merged []market.Series
	var warnings []string
	for _, asset := range slices.Sorted(maps.Keys(pieces)) {
		kept, leftOut := oneInterval(pieces[asset])
		if len(leftOut) > 0 {
			warnings = append(warnings, fmt.Sprintf("%s: using its %s bars, and not those of another interval in %s", asset, kept[0].Interval, some(leftOut)))
		}
		series, warning, err := splice(kept)
		if err != nil {
			return nil, nil, err
		}
		if i := slices.IndexFunc(kept, func(p piece) bool { return p.stamp != kept[0].stamp }); i >= 0 {
			warnings = append(warnings, fmt.Sprintf("%s: %s is read as stamped at the %s, but %s at the %s; if they have one source, set input.stamp",
				asset, kept[0].file, kept[0].stamp, kept[i].file, kept[i].stamp))
		}
		if merged = append(merged, series); warning != "" {
			warnings = append(warnings, warning)
		}
	}
	return merged, warnings, nil
}

func oneInterval(pieces []piece) (kept []piece, leftOut []string) {
	days := map[market.Timeframe]map[int64]bool{}
	mixed := slices.ContainsFunc(pieces, func(p piece) bool { return p.Interval != pieces[0].Interval })
	if !mixed {
		return pieces, nil
	}
	for _, p := range pieces {
		if p.Interval == market.Daily {
			continue
		}
		if days[p.Interval] == nil {
			days[p.Interval] = map[int64]bool{}
		}
		for _, b := range p.Bars {
			days[p.Interval][b.Time/86400] = true
		}
	}
	best := slices.MaxFunc(slices.Sorted(maps.Keys(days)), func(a, b market.Timeframe) int { return len(days[a]) - len(days[b]) })
	for _, p := range pieces {
		if p.Interval == best {
			kept = append(kept, p)
		} else {
			leftOut = append(leftOut, p.file)
		}
	}
	slices.Sort(leftOut)
	return kept, leftOut
}

// splice sorts an asset's pieces by their end, and lays each over those before.
func splice(pieces []piece) (series market.Series, warning string, err error) {
	slices.SortFunc(pieces, func(a, b piece) int {
		if c := cmp.Or(cmp.Compare(a.last(), b.last()), strings.Compare(a.file, b.file)); c != 0 {
			return c
		}
		return slices.CompareFunc(a.Bars, b.Bars, func(x, y market.Bar) int {
			return cmp.Or(byTime(x, y), cmp.Compare(x.Open, y.Open), cmp.Compare(x.High, y.High),
				cmp.Compare(x.Low, y.Low), cmp.Compare(x.Close, y.Close), cmp.Compare(x.Volume, y.Volume))
		})
	})
	series = pieces[0].Series
	if len(pieces) == 1 {
		return series, "", nil
	}
	total := 0
	for _, p := range pieces {
		total += len(p.Bars)
	}
	bars := make([]market.Bar, 0, total)
	var differing, unlike int
	var first, winner string
	for i, p := range pieces {
		from, _ := slices.BinarySearchFunc(bars, p.Bars[0], byTime)
		under := slices.Clone(bars[from:])
		bars = bars[:from]
		for _, b := range p.Bars {
			for ; len(under) > 0 && under[0].Time <= b.Time; under = under[1:] {
				old := under[0]
				if old.Time < b.Time {
					bars = append(bars, old)
					continue
				}
				if old == b {
					continue
				}
				if max(old.Close/b.Close, b.Close/old.Close) > 1.05 {
					unlike++
				}
				if differing++; differing == 1 {
					winner = p.file
					first = fmt.Sprintf("%s and %s at %s", holder(pieces[:i], old), p.file, time.Unix(b.Time, 0).UTC().Format(time.RFC3339))
				}
			}
			bars = append(bars, b)
		}
	}
	series.Bars = bars
	switch {
	case unlike > 2 && 4*unlike > len(bars):
		return series, "", fmt.Errorf("%s: files give prices over 5%% apart for %s, first %s; "+
			"if they hold different assets, name each file after its own, and otherwise remove one", series.Asset, count(unlike, "bar"), first)
	case differing > 0:
		warning = fmt.Sprintf("%s: files disagree on %s, first %s; kept that of %s, which ends no earlier", series.Asset, count(differing, "bar"), first, winner)
	case total > len(bars):
		warning = fmt.Sprintf("%s: dropped %s that several files hold alike", series.Asset, count(total-len(bars), "bar"))
	}
	return series, warning, nil
}

// holder names the last of the pieces that has a bar at b's time.
func holder(pieces []piece, b market.Bar) string {
	for _, p := range slices.Backward(pieces) {
		if _, ok := slices.BinarySearchFunc(p.Bars, b, byTime); ok {
			return p.file
		}
	}
	return ""
}
