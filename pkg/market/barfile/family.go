package barfile

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
)

// A family is the sheets that share a layout. One program wrote them, so what
// their stamps mean is decided once, from the evidence of all.
type family []*sheet

// settleAlone does what needs no other sheet, and shelves the rows.
func (s *sheet) settleAlone(shelf *shelf) {
	if dates := s.looseDates(); len(dates) == 0 {
		s.err = s.measure()
	} else if order, basis, err := s.dateOrder(dates); err == nil {
		s.settleDates(order, basis)
	} else {
		s.dates, s.err = dates, err
	}
	if shelf != nil && s.err == nil {
		for _, t := range s.tracks {
			shelf.put(t)
		}
	}
}

func (s *sheet) settleDates(order cell.Order, basis Basis) {
	s.applyDates(order, basis)
	s.dates, s.err = nil, s.measure()
}

// settle decides how each sheet of the drafts is read, or leaves it an error.
// It fails only if ctx ends or the shelf is lost.
func settle(ctx context.Context, drafts []*draft) error {
	var open []*draft
	for _, d := range drafts {
		if d.src.Settled == "" {
			open = append(open, d)
		} else if d.err == nil {
			d.err = d.resettle()
		}
	}
	for _, f := range families(open, true) {
		f.settleDates()
	}
	for _, f := range families(open, false) {
		f.settleSteps()
		f.settleIdentifiers()
	}
	open = slices.DeleteFunc(open, func(d *draft) bool { return d.failure() != nil })
	nameAssets(open)
	for _, f := range families(open, false) {
		if f = slices.DeleteFunc(f, func(s *sheet) bool { return !s.isIntraday() }); len(f) == 0 {
			continue
		}
		witnesses := f.witnesses()
		if err := f.settleZone(ctx, witnesses); err != nil {
			return err
		}
		if f[0].err != nil {
			continue
		}
		if err := f.settleStamp(ctx, witnesses); err != nil {
			return err
		}
	}
	return nil
}

// families groups the sheets that have no error, and if asked those whose dates are in doubt.
func families(drafts []*draft, undated bool) []family {
	byLayout := map[string]family{}
	for _, d := range drafts {
		for _, s := range d.sheets {
			if s.err == nil || undated && s.dates != nil {
				byLayout[s.family] = append(byLayout[s.family], s)
			}
		}
	}
	var all []family
	for _, key := range slices.Sorted(maps.Keys(byLayout)) {
		slices.SortStableFunc(byLayout[key], func(a, b *sheet) int { return cmp.Compare(a.name, b.name) })
		all = append(all, byLayout[key])
	}
	return all
}

// settleDates orders the dates of sheets that are too short to show it, by the
// other sheets if those agree, or else by all such dates together.
func (f family) settleDates() {
	dates, orders := map[cell.LooseDate]int{}, map[cell.Order]bool{}
	for _, s := range f {
		if maps.Copy(dates, s.dates); s.reading.order != "" {
			orders[s.reading.order] = true
		}
	}
	if len(dates) == 0 || len(orders) > 1 || declared(f[0].options.DateOrder) {
		return
	}
	order, _, _ := f[0].dateOrder(dates)
	for shown := range orders {
		order = shown
	}
	for _, s := range f {
		exists := s.dates != nil
		for d := range s.dates {
			exists = exists && slices.Contains(d.Orders(), order)
		}
		if exists {
			s.settleDates(order, Inferred)
		}
	}
}

// settleSteps gives a sheet with few or thinly traded bars the spacing that
// most bars of its asset have, or else most of the family.
func (f family) settleSteps() {
	all, byAsset := map[int64]int{}, map[string]map[int64]int{}
	for _, s := range f {
		if step := s.spacing.Step; step > 0 && step < cell.Day {
			if byAsset[s.src.Asset] == nil {
				byAsset[s.src.Asset] = map[int64]int{}
			}
			all[step] += s.detected.Rows
			if s.spacing.Firm {
				byAsset[s.src.Asset][step] += s.detected.Rows
			}
		}
	}
	for _, s := range f {
		usual := cmp.Or(commonest(byAsset[s.src.Asset]), commonest(all))
		// Many bars that all lie on a coarser grid have that interval.
		if !s.spacing.Firm && usual > 0 && (s.spacing.Grain == usual || s.spacing.Grain%usual == 0 && s.longest().count < enoughBars) {
			s.adoptStep(usual)
		}
		if s.spacing.Step == 0 {
			s.guessStep()
		}
		s.reading.step = s.spacing.Step
	}
}

// guessStep gives an interval to bars that all have one time: that in the file's
// name or else a minute, which lies on every grid.
func (s *sheet) guessStep() {
	const unknown = "all bars have the same time, so their interval is unknown; "
	const remedy = "supply more bars or more files of this layout, or put it in the file's name, as in AAPL_5m.csv"
	if step := stepInName(s.src.Name); step > 0 {
		s.adoptStep(step)
	} else if s.claimsClose() || s.options.Stamp == atClose {
		s.err = s.errorf(unknown + remedy) // The open cannot be found without it.
	} else {
		s.adoptStep(60)
		s.warn(unknown + "it is taken as 1m, so if that is wrong, " + remedy)
	}
}

// commonest returns the step with most rows, or 0. The shorter wins a tie.
func commonest(rows map[int64]int) (step int64) {
	for s, n := range rows {
		if n > rows[step] || n == rows[step] && s < step {
			step = s
		}
	}
	return step
}

// settleIdentifiers takes a column of identifiers for the assets if any sheet
// has two of them at one time. A future's contracts follow each other instead.
func (f family) settleIdentifiers() {
	byID := slices.ContainsFunc(f, func(s *sheet) bool {
		if !s.identified {
			return false
		}
		tracks := slices.SortedFunc(slices.Values(s.tracks), func(a, b *track) int { return cmp.Compare(a.from, b.from) })
		for i := 1; i < len(tracks); i++ {
			if tracks[i].from <= tracks[i-1].to {
				return true
			}
		}
		return false
	})
	for _, s := range f {
		s.reading.byID = byID
	}
}

func (s *sheet) isIntraday() bool {
	return slices.ContainsFunc(s.tracks, func(t *track) bool { return t.step < cell.Day })
}

func (s *sheet) isZoneless() bool {
	return slices.ContainsFunc(s.tracks, func(t *track) bool { return t.step < cell.Day && t.zoneless > 0 })
}

// fail gives all the sheets one error that names them together.
func (f family) fail(format string, args ...any) {
	err := place{name: f.names()}.errorf(format, args...)
	for _, s := range f {
		s.err = err
	}
}

func (f family) names() string {
	names := make([]string, len(f))
	for i, s := range f {
		names[i] = s.name
	}
	return some(names)
}
