package barfile

import (
	"cmp"
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/topogrid/topogrid/pkg/internal/phrase"
	"github.com/topogrid/topogrid/pkg/market"
)

// A piece is one file's bars of one asset.
type piece struct {
	file      string
	stamp     string // as the file has it
	closeOnly bool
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
	merged, byAsset, err := merge(files)
	var warnings []string
	for _, s := range merged {
		warnings = append(warnings, byAsset[s.Asset]...)
	}
	return merged, warnings, err
}

// checkCount refuses files that hold no asset, or too many.
func checkCount(files []*File, assets int) error {
	if assets == 0 {
		var names []string
		for _, f := range files {
			names = append(names, f.Name)
		}
		slices.Sort(names)
		return fmt.Errorf("found no bars in %s (%s); name a file directly to see why", phrase.Plural(len(files), "file"), some(names))
	}
	if assets > maxAssets {
		return fmt.Errorf("the files hold %d assets, over the limit of %d; name fewer files", assets, maxAssets)
	}
	return nil
}

// merge is Merge with the warnings by asset.
func merge(files []*File) ([]market.Series, map[string][]string, error) {
	pieces := map[string][]piece{}
	for _, f := range files {
		for _, s := range f.Series {
			if len(s.Bars) > 0 {
				pieces[s.Asset] = append(pieces[s.Asset], piece{f.Name, f.Detected.Stamp, f.Detected.CloseOnly, s})
			}
		}
	}
	if err := checkCount(files, len(pieces)); err != nil {
		return nil, nil, err
	}
	var merged []market.Series
	byAsset := map[string][]string{}
	for _, asset := range slices.Sorted(maps.Keys(pieces)) {
		var warnings []string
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
		byAsset[asset] = warnings
	}
	return merged, byAsset, nil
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
	var differing, unlike, shared, foreign int
	var first, winner string
	for i, p := range pieces {
		from, _ := slices.BinarySearchFunc(bars, p.Bars[0], byTime)
		under := slices.Clone(bars[from:])
		bars = bars[:from]
		renamed := len(under) > 0 && undated(p.file) != undated(pieces[i-1].file)
		for _, b := range p.Bars {
			for ; len(under) > 0 && under[0].Time <= b.Time; under = under[1:] {
				old := under[0]
				if old.Time < b.Time {
					bars = append(bars, old)
					continue
				}
				if shared++; old == b {
					continue
				}
				if old.Close != b.Close && renamed {
					foreign++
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
	if series.Bars = bars; !slices.ContainsFunc(pieces, func(p piece) bool { return !p.closeOnly }) {
		chain(series)
	}
	switch {
	case unlike > 2 && 4*unlike > len(bars):
		return series, "", fmt.Errorf("%s: files give prices over 5%% apart for %s, first %s; "+
			"if they hold different assets, name each file after its own, and otherwise remove one", series.Asset, phrase.Plural(unlike, "bar"), first)
	case foreign > 10 && 2*foreign > shared:
		return series, "", fmt.Errorf("%s: files with different names give different prices for %s of the %d that they share, first %s; "+
			"if they hold different assets, name each file after its own, and otherwise remove one", series.Asset, phrase.Plural(foreign, "bar"), shared, first)
	case differing > 0:
		warning = fmt.Sprintf("%s: files disagree on %s, first %s; kept that of %s, which ends no earlier", series.Asset, phrase.Plural(differing, "bar"), first, winner)
	case total > len(bars):
		warning = fmt.Sprintf("%s: dropped %s that several files hold alike", series.Asset, phrase.Plural(total-len(bars), "bar"))
	}
	return series, warning, nil
}

// downloadMark is what tells two downloads of one thing apart: a date, or a browser's count.
var downloadMark = regexp.MustCompile(`(19|20)\d\d([-_.]?\d\d){0,5}|\(\d+\)|[-_. ]`)

func undated(file string) string { return downloadMark.ReplaceAllString(stem(path.Base(file)), "") }

// chain opens each bar of a series that has only closes at the close before.
// After a night, or a longer gap in daily bars, a bar opens at its own close.
func chain(s market.Series) {
	longest := 60*int64(s.Interval) + 2*60*60
	if s.Interval == market.Daily {
		longest = 14 * 24 * 60 * 60
	}
	for i := 1; i < len(s.Bars); i++ {
		if b, before := &s.Bars[i], s.Bars[i-1]; b.Time-before.Time <= longest {
			b.Open, b.High, b.Low = before.Close, max(b.High, before.Close), min(b.Low, before.Close)
		}
	}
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
