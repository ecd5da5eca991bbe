package barfile

import (
	"cmp"
	"maps"
	"slices"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/clock"
)

// finish turns the rows into series, once the sheet's reading is settled.
func (s *sheet) finish() ([]market.Series, error) {
	byStep := map[int64][]*track{}
	for _, t := range s.tracks {
		var err error
		if t.rows, err = t.load(); err != nil {
			return nil, s.errorf("%v", err)
		}
		byStep[t.step] = append(byStep[t.step], t)
	}
	defer func() { s.tracks = nil }()
	var series []market.Series
	for _, step := range slices.Sorted(maps.Keys(byStep)) {
		s.tracks = byStep[step]
		if err := s.stampAtOpen(step); err != nil {
			return nil, err
		}
		for _, t := range s.tracks {
			if t.notes = nil; cap(t.bars) > len(t.bars)+len(t.bars)/4 {
				t.bars = slices.Clone(t.bars)
			}
			if len(t.bars) > 0 {
				series = append(series, market.Series{Asset: t.asset, Interval: market.Timeframe(step / 60), Bars: t.bars})
			}
			t.bars = nil
		}
	}
	if len(series) == 0 {
		return nil, s.errorf("no row is left (%s); check the stamps and --timezone", s.flaws.describe(s.place))
	}
	return series, nil
}

// stampAtOpen gives the tracks' bars the true times of their opens, one bar to a time.
func (s *sheet) stampAtOpen(step int64) error {
	if step == cell.Day {
		s.settleDays()
		return s.tidy(step)
	}
	for _, t := range s.tracks {
		if !t.converted {
			s.reading.toUnix(&t.rows, &s.flaws)
		}
	}
	if 2*s.flaws[offMinute].rows > s.detected.Rows {
		return s.errorf("most stamps fall between whole minutes; name a column of bar times in input.columns.time")
	}
	if err := s.tidy(step); err != nil {
		return err
	}
	if s.reading.stamp == atClose {
		for _, t := range s.tracks {
			clock.ToOpen(t.bars, step, s.cal)
		}
	}
	return nil
}

// tidy sorts the bars, keeps one for each time, and looks for impossible prices.
func (s *sheet) tidy(step int64) error {
	for _, t := range s.tracks {
		if !ascending(t.bars) {
			t.sort()
			t.dropRepeats(&s.flaws)
		}
		t.inspect(&s.flaws)
	}
	if c := s.flaws[contradicted]; c.rows > 2 && 4*c.rows > s.detected.Rows {
		remedy := "if the file holds several assets, name their column in input.columns.asset"
		if s.detected.CloseOnly {
			remedy += "; if the rows are ticks, aggregate them to bars"
		}
		if step == cell.Day {
			remedy += "; if the time of day is in another column, name it in input.columns.time"
		}
		return s.errorAt(c.first, "%d of %d rows share a time with another row but differ from it; %s", c.rows, s.detected.Rows, remedy)
	}
	if c := s.flaws[misshapen]; c.rows > 2 && 2*c.rows > s.detected.Rows {
		return s.errorAt(c.first, "in %d of %d rows the high and low do not enclose the open and close; "+
			"check the header, or set input.columns", c.rows, s.detected.Rows)
	}
	return nil
}

// filter keeps the rows for which keep, which may change the bar, is true.
func (t *rows) filter(keep func(*market.Bar, note) bool) {
	n := 0
	for i := range t.bars {
		if keep(&t.bars[i], t.notes[i]) {
			if n < i {
				t.bars[n], t.notes[n] = t.bars[i], t.notes[i]
			}
			n++
		}
	}
	t.bars, t.notes = t.bars[:n], t.notes[:n]
}

// oldestFirst turns a track round if it mostly runs backwards.
func (t *track) oldestFirst() {
	backwards := 0
	for i := 1; i < len(t.bars); i++ {
		backwards += cmp.Compare(t.bars[i-1].Time, t.bars[i].Time)
	}
	if backwards > 0 {
		slices.Reverse(t.bars)
		slices.Reverse(t.notes)
	}
}

// sort orders rows by time, and those of one time by line.
func (t *track) sort() {
	order := make([]int32, len(t.bars))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(i, j int32) int {
		if c := cmp.Compare(t.bars[i].Time, t.bars[j].Time); c != 0 {
			return c
		}
		return cmp.Compare(t.notes[i].line, t.notes[j].line)
	})
	bars, notes := make([]market.Bar, len(order)), make([]note, len(order))
	for to, from := range order {
		bars[to], notes[to] = t.bars[from], t.notes[from]
	}
	t.bars, t.notes = bars, notes
}

// dropRepeats keeps the last row of each time: a later download corrects an earlier.
func (t *track) dropRepeats(flaws *tally) {
	bars, next := t.bars, 0
	t.filter(func(b *market.Bar, n note) bool {
		if next++; next == len(bars) || bars[next].Time != b.Time {
			return true
		}
		if bars[next] == *b {
			flaws.add(repeated, int(n.line))
		} else {
			flaws.add(contradicted, int(n.line))
		}
		return false
	})
}

// inspect counts the bars that cannot be right.
func (t *track) inspect(flaws *tally) {
	const rounding = 1 + 1e-9 // Adjusted prices are off in their last digits.
	for i := range t.bars {
		b := &t.bars[i]
		if b.High*rounding < b.Open || b.High*rounding < b.Close || b.Low > b.Open*rounding || b.Low > b.Close*rounding {
			flaws.add(misshapen, int(t.notes[i].line))
		} else if i > 0 && b.High*rounding < 2*t.bars[i-1].Close && 2*b.Low > t.bars[i-1].Close*rounding {
			continue
		}
		before, after := t.bars[max(i-1, 0)].Close, t.bars[min(i+1, len(t.bars)-1)].Open
		beyond := func(p float64) bool { return p > 2*before && p > 2*after || 2*p < before && 2*p < after }
		if beyond(b.Open) || beyond(b.High) || beyond(b.Low) || beyond(b.Close) {
			flaws.add(spike, int(t.notes[i].line))
		}
	}
}
