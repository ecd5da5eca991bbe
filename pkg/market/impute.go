package market

import (
	"fmt"
	"slices"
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

// Impute lays one quarter of each series on a common grid and fills the gaps.
// The panel lists the assets in the order given, at the shortest interval that
// is a multiple of each source's. Bars outside the quarter's sessions are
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
	return impute(series, q, cal, p, false)
}

// ImputeCausal is [Impute] for forecasts: no bar's values depend on a later bar.
//
// The length of a gap is unknown while it lasts, so its first five bars carry
// the previous close, and the rest follow a regression fitted before it began.
// No gap is tied to the next price. A split restates the bars after it. The
// panel runs from the first bar by which every asset has traded to the last bar
// that any asset has.
func ImputeCausal(series []Series, q Quarter, cal *Calendar, p ImputeParams) (*Panel, *ImputeReport, error) {
	return impute(series, q, cal, p, true)
}

func impute(series []Series, q Quarter, cal *Calendar, p ImputeParams, causal bool) (*Panel, *ImputeReport, error) {
	if err := p.Validate(); err != nil {
		return nil, nil, err
	}
	if len(series) == 0 {
		return nil, nil, fmt.Errorf("%s has no assets to impute; supply at least one series", q)
	}
	report := &ImputeReport{Quarter: q, Assets: make([]AssetReport, len(series))}
	parts := make([]Part, len(series))
	for i, s := range series {
		var err error
		if parts[i], err = quarterOf(s, q, cal); err != nil {
			return nil, nil, err
		}
		if report.Assets[i], err = clean(parts[i].Series, cal, p, causal); err != nil {
			return nil, nil, err
		}
	}
	panel, err := layOut(parts, cal, report)
	if err != nil {
		return nil, nil, err
	}
	f := newFiller(panel)
	for i := range panel.Assets {
		if causal {
			report.Assets[i].WithoutPeers = f.fillForward(i)
		} else {
			report.Assets[i].WithoutPeers = f.fill(i)
		}
	}
	if causal {
		panel.cut(f.begin, f.end)
	}
	report.finish(panel, series, cal, p)
	return panel, report, nil
}

// quarterOf returns a copy of the bars of s that lie on one quarter's grid.
func quarterOf(s Series, q Quarter, cal *Calendar) (Part, error) {
	if _, err := cal.Sessions(q); err != nil {
		return Part{}, err
	}
	if err := s.check(cal); err != nil {
		return Part{}, err
	}
	seek := func(q Quarter) int {
		i, _ := slices.BinarySearchFunc(s.Bars, q, func(b Bar, q Quarter) int { return int(cal.QuarterOf(b.Time) - q) })
		return i
	}
	if s.Bars = s.Bars[seek(q):seek(q.Next())]; len(s.Bars) == 0 {
		return Part{}, fmt.Errorf("%s has no bar in %s; leave it out with --assets, choose other --quarters, or add its bars", s.Asset, q)
	}
	parts, err := Partition(s, cal)
	if err != nil {
		return Part{}, fmt.Errorf("%s: %w", q, err)
	}
	return parts[0], nil
}

// clean repairs the geometry of the bars of s and undoes its splits, in place.
func clean(s Series, cal *Calendar, p ImputeParams, causal bool) (AssetReport, error) {
	report := AssetReport{Asset: s.Asset}
	for i := range s.Bars {
		b := &s.Bars[i]
		high, low := max(b.Open, b.High, b.Low, b.Close), min(b.Open, b.High, b.Low, b.Close)
		if high != b.High || low != b.Low {
			b.High, b.Low = high, low
			report.Repaired++
		}
	}
	report.Jumps = FindJumps(s, cal, p)
	for _, j := range report.Jumps {
		if j.Declared && j.contradicted() {
			return report, fmt.Errorf("impute.splits gives %s a ratio of %g on %s, but its price goes from %.6g to %.6g; "+
				"correct the date or the ratio (new shares for each old one), or remove the entry if the bars are already adjusted",
				j.Asset, j.Ratio, j.Date, j.From, j.To)
		}
		j.undo(s.Bars, causal)
	}
	return report, nil
}

// layOut puts the parts on their common grid, and notes in the report the
// sessions that none of them has. A missing bar has a close of 0.
func layOut(parts []Part, cal *Calendar, report *ImputeReport) (*Panel, error) {
	panel := &Panel{Interval: 1}
	var present [3]uint32
	for _, part := range parts {
		s := part.Series
		if slices.Contains(panel.Assets, s.Asset) {
			return nil, fmt.Errorf("%s is given twice; merge its bars into one series", s.Asset)
		}
		panel.Assets = append(panel.Assets, s.Asset)
		common := panel.Interval
		for common%s.Interval != 0 {
			common += panel.Interval
		}
		if common != s.Interval && common != panel.Interval && int(common) > cal.SessionMinutes() {
			return nil, fmt.Errorf("%s has %s bars, which share no grid within a session with the %s bars of the assets "+
				"before it; supply all assets at one interval", s.Asset, s.Interval, panel.Interval)
		}
		panel.Interval = common
		for w := range present {
			present[w] |= part.Coverage.Present[w]
		}
	}

	sessions, err := cal.Sessions(report.Quarter)
	if err != nil {
		return nil, err
	}
	var absent []string
	for k, session := range sessions {
		if present[k/32]>>(k%32)&1 == 0 {
			absent = append(absent, cal.dayOf(session.Open).String())
			continue
		}
		if report.Sessions++; report.Sessions > 1 {
			report.Skipped = append(report.Skipped, absent...)
		}
		absent = nil
		for at := session.Open; at < session.Close; at += panel.Interval.seconds() {
			panel.Times, panel.SessionOpen = append(panel.Times, at), append(panel.SessionOpen, session.Open)
		}
	}

	panel.allocate()
	for i, part := range parts {
		t := 0
		for _, b := range part.Series.Bars {
			for t+1 < len(panel.Times) && panel.Times[t+1] <= b.Time {
				t++
			}
			panel.absorb(i, t, b)
		}
	}
	return panel, nil
}
