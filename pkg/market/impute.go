package market

import (
	"fmt"
	"slices"
	"sync"
)

// ImputeParams holds the settings of [Impute].
type ImputeParams struct {
	// DetectSplits undoes the likely splits that [FindJumps] describes.
	DetectSplits bool `json:"detect_splits"`
	// Splits overrules detection on the dates that it lists.
	Splits []Split `json:"splits,omitempty"`
}

// DefaultImputeParams detects splits and declares none.
func DefaultImputeParams() ImputeParams { return ImputeParams{DetectSplits: true} }

// Validate reports the first setting that is wrong.
func (p ImputeParams) Validate() error {
	for i, s := range p.Splits {
		_, isDay := parseDay(s.Date)
		switch {
		case s.Asset == "":
			return fmt.Errorf("splits[%d] names no asset; write it as {asset: NVDA, date: 2024-06-10, ratio: 10}", i)
		case !isDay:
			return fmt.Errorf("splits[%d].date is %q, which is no date; give the first session at the new price, as in 2024-06-10", i, s.Date)
		case !isPrice(s.Ratio):
			return fmt.Errorf("splits[%d].ratio is %g, but must be above 0; give new shares for each old one: "+
				"10 for a 10-for-1 split, 0.1 for a 1-for-10, or 1 for a real move", i, s.Ratio)
		case slices.ContainsFunc(p.Splits[:i], func(o Split) bool { return o.Asset == s.Asset && o.Date == s.Date }):
			return fmt.Errorf("splits[%d] repeats %s on %s; keep one entry", i, s.Asset, s.Date)
		}
	}
	return nil
}

func (p ImputeParams) splitsOf(asset string) []Split {
	return slices.DeleteFunc(slices.Clone(p.Splits), func(s Split) bool { return s.Asset != asset })
}

// Impute lays one period of each series on a common grid and fills the gaps.
// The panel lists the assets in the order given, at the shortest interval that
// is a multiple of each source's. Bars outside the period's sessions are
// ignored, and a session that no asset has is left out.
//
// Splits are undone first. A filled bar opens at the previous close, carries the
// previous volume, and takes its close by the length of its gap:
//
//	1 bar     the previous close
//	2 to 5    a Kalman smoother on the asset's close log returns
//	over 5    least squares on the returns of up to 9 peers observed at that bar
//
// In the last two cases what remains to the next observed open in the same
// session is spread evenly. Every bar ends with L ≤ min(O,C) ≤ max(O,C) ≤ H.
func Impute(series []Series, q Quarter, cal *Calendar, p ImputeParams) (*Panel, *ImputeReport, error) {
	return Fill{}.Impute(series, q, cal, p)
}

// ImputeCausal is [Impute] for forecasts: no bar's values depend on a later bar.
//
// The length of a gap is unknown while it lasts, so its first five bars carry
// the previous close, and the rest follow a regression fitted before it began.
// No gap is tied to the next price. A split restates the bars after it. The
// panel runs from the first bar by which every asset has traded to the last bar
// that any asset has.
func ImputeCausal(series []Series, q Quarter, cal *Calendar, p ImputeParams) (*Panel, *ImputeReport, error) {
	return Fill{Causal: true}.Impute(series, q, cal, p)
}

// Fill chooses among the ways to impute. Its zero value is that of [Impute].
type Fill struct {
	// Causal never looks ahead, as [ImputeCausal] describes.
	Causal bool `json:"causal,omitempty"`
	// From and To, if set, are dates that cut the period short.
	From string `json:"from,omitempty"`
	To   string `json:"to,omitempty"`
	// Warmup starts the panel so many sessions earlier, as far as the series reach.
	Warmup int `json:"warmup,omitempty"`
	// Changing marks an asset [Absent] before its first bar and after its last,
	// and lets the panel start before every asset has traded.
	Changing bool `json:"changing,omitempty"`
	// Spells gives the dates on which assets are members. After the warm-up, an
	// asset that has any is Absent on all other dates. It needs Changing.
	Spells []Spell `json:"spells,omitempty"`
}

// Impute is the function [Impute], done in this way.
func (o Fill) Impute(series []Series, q Period, cal *Calendar, p ImputeParams) (*Panel, *ImputeReport, error) {
	if err := p.Validate(); err != nil {
		return nil, nil, err
	}
	if len(series) == 0 {
		return nil, nil, fmt.Errorf("%s has no assets to impute; supply at least one series", q)
	}
	first, last, err := parseDates(o.From, o.To)
	if err != nil {
		return nil, nil, err
	}
	start, end := q.days()
	first, last = max(first, start), min(last, end)
	series, err = onGrid(series, q, sessionsBefore(first, o.Warmup, series, cal), last, cal)
	if err != nil {
		return nil, nil, err
	}
	report := &ImputeReport{Quarter: q, Assets: make([]AssetReport, len(series))}
	last = slices.MaxFunc(series, func(a, b Series) int { return int(a.lastDay(cal) - b.lastDay(cal)) }).lastDay(cal)
	for i, s := range series {
		delisted := o.Changing && s.lastDay(cal) < last
		if report.Assets[i], err = clean(&series[i], cal, p, o.Causal, delisted); err != nil {
			return nil, nil, err
		}
	}
	panel, err := layOut(series, cal, report)
	if err != nil {
		return nil, nil, err
	}
	o.fill(panel, report)
	if err := markNonMembers(panel, o.Spells, first, cal); err != nil {
		return nil, nil, err
	}
	report.finish(panel, series, cal, p)
	return panel, report, nil
}

func (o Fill) fill(panel *Panel, report *ImputeReport) {
	f := newFiller(panel)
	if o.Changing {
		f.begin = 0
	}
	for i := range panel.Assets {
		f.from, f.to = 0, len(panel.Times)
		if o.Changing {
			f.from, f.to = f.life(i)
		}
		if o.Causal {
			report.Assets[i].WithoutPeers = f.fillForward(i)
		} else {
			report.Assets[i].WithoutPeers = f.fill(i)
		}
		f.markAbsent(i)
	}
	if o.Causal {
		panel.cut(f.start(), f.end)
	}
}

// onGrid returns each series with only its bars on the grid, from one date to
// another. They may still be the caller's, and must be copied before a change.
func onGrid(series []Series, q Period, first, last day, cal *Calendar) ([]Series, error) {
	series = slices.Clone(series)
	for i, s := range series {
		if err := cal.covers(q); err != nil && s.Interval != Daily {
			return nil, err
		}
		if err := s.check(cal); err != nil {
			return nil, err
		}
		if s = s.within(first, last, cal); len(s.Bars) == 0 {
			return nil, noBar(s.Asset, q)
		}
		var err error
		if series[i].Bars, err = s.inSession(cal); err != nil {
			return nil, fmt.Errorf("%s: %w", q, err)
		}
	}
	return series, nil
}

func noBar(asset string, q Period) error {
	return fmt.Errorf("%s has no bar in %s; leave it out with --assets, choose other --quarters, or add its bars", asset, q)
}

// sessionsBefore returns the date that lies n sessions with bars before another,
// or the earliest such session.
func sessionsBefore(start day, n int, series []Series, cal *Calendar) day {
	for ; n > 0; n-- {
		var latest []day
		for _, s := range series {
			if s = s.within(firstQuarter.firstDay(), start-1, cal); len(s.Bars) > 0 {
				latest = append(latest, s.lastDay(cal))
			}
		}
		if len(latest) == 0 {
			break
		}
		start = slices.Max(latest)
	}
	return start
}

// clean repairs the geometry of the bars of s and undoes its splits.
func clean(s *Series, cal *Calendar, p ImputeParams, causal, delisted bool) (AssetReport, error) {
	report := AssetReport{Asset: s.Asset}
	ownBars := sync.OnceFunc(func() { s.Bars = slices.Clone(s.Bars) })
	for i := range s.Bars {
		if b := &s.Bars[i]; b.High < b.Open || b.High < b.Close || b.Low > b.Open || b.Low > b.Close {
			ownBars()
			s.Bars[i].High, s.Bars[i].Low = max(b.Open, b.High, b.Low, b.Close), min(b.Open, b.High, b.Low, b.Close)
			report.Repaired++
		}
	}
	report.Jumps = FindJumps(*s, cal, p)
	for k, j := range report.Jumps {
		// A collapse in the last week of trading is the loss that ends a listing.
		if d, _ := parseDay(j.Date); delisted && !j.Declared && j.Ratio > 1 && s.lastDay(cal)-d < 7 {
			j.Ratio, report.Jumps[k].Ratio = 1, 1
		}
		if j.Declared && j.contradicted() {
			return report, fmt.Errorf("impute.splits gives %s a ratio of %g on %s, but its price goes from %.6g to %.6g; "+
				"correct the date or the ratio (new shares for each old one), or remove the entry if the bars are already adjusted",
				j.Asset, j.Ratio, j.Date, j.From, j.To)
		}
		if j.Ratio != 1 {
			ownBars()
			j.undo(*s, causal)
		}
	}
	return report, nil
}
