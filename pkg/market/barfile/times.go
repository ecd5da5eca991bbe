package barfile

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/topogrid/topogrid/pkg/internal/phrase"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/clock"
)

// dailyStep is the least spacing of daily bars, on the day that clocks go forward.
const dailyStep = 23 * 60 * 60

// enoughBars can show an interval of their own.
const enoughBars = 20

func byTime(a, b market.Bar) int { return cmp.Compare(a.Time, b.Time) }

func ascending(bars []market.Bar) bool {
	for i := 1; i < len(bars); i++ {
		if bars[i-1].Time >= bars[i].Time {
			return false
		}
	}
	return true
}

func sorted(bars []market.Bar) []market.Bar {
	if ascending(bars) {
		return bars
	}
	bars = slices.Clone(bars)
	slices.SortStableFunc(bars, byTime)
	return bars
}

func (s *sheet) longest() *track {
	return slices.MaxFunc(s.tracks, func(a, b *track) int { return a.count - b.count })
}

// measure orders the rows, whose dates must be known, and finds what the other
// sheets of the layout need to know of them.
func (s *sheet) measure() error {
	s.from, s.to = math.MaxInt64, math.MinInt64
	for _, t := range s.tracks {
		t.sheet = s
		t.oldestFirst()
		t.count, t.utc, t.from, t.to = len(t.bars), true, math.MaxInt64, math.MinInt64
		for i, n := range t.notes {
			t.from, t.to = min(t.from, t.bars[i].Time), max(t.to, t.bars[i].Time)
			if t.utc = t.utc && n.offset == 0 && !n.zoneless(); n.zoneless() {
				t.zoneless++
			}
		}
		s.from, s.to = min(s.from, t.from), max(s.to, t.to)
	}
	return s.findSteps()
}

// findSteps gives each track its spacing. It has that of the longest unless it
// has enough bars to show another, and keeps to it.
func (s *sheet) findSteps() (err error) {
	longest := s.longest()
	if s.spacing, err = s.spacingOf(longest); err != nil {
		return err
	}
	usual := s.spacing.Step
	for _, t := range s.tracks {
		if t.step = usual; t == longest || len(t.bars) < enoughBars {
			continue
		}
		if own, err := s.spacingOf(t); err == nil && own.Step > 0 && (own.Step < usual || neverCloser(t.bars, min(own.Step, dailyStep))) {
			t.step = own.Step
		}
	}
	return nil
}

// adoptStep gives another spacing to the tracks that have the sheet's.
func (s *sheet) adoptStep(step int64) {
	for _, t := range s.tracks {
		if t.step == s.spacing.Step {
			t.step = step
		}
	}
	s.spacing.Step = step
}

func neverCloser(bars []market.Bar, step int64) bool {
	for i := 1; i < len(bars); i++ {
		if d := bars[i].Time - bars[i-1].Time; d != 0 && max(d, -d) < step {
			return false
		}
	}
	return true
}

// spacingOf measures a track. The step is 0 if a lone intraday bar leaves it open.
func (s *sheet) spacingOf(t *track) (clock.Spacing, error) {
	rounded := 0
	for i, n := range t.notes {
		if n.kind == cell.Rounded && i > 0 && t.bars[i].Time == t.bars[i-1].Time && t.bars[i] != t.bars[i-1] {
			if rounded++; rounded > 1 {
				return clock.Spacing{}, s.errorAt(int(n.line), "the time was rounded to a few digits, as a spreadsheet does to a long number; "+
					"use the original file, or name another column in input.columns.time")
			}
		}
	}
	spacing := clock.SpacingOf(sorted(t.bars))
	switch step := spacing.Step; {
	case step >= 5*cell.Day && len(t.bars) > 3:
		return spacing, s.errorf("the bars are %d days apart; supply intraday or daily bars", step/cell.Day)
	case step >= dailyStep, step == 0 && t.bars[0].Time%cell.Day == 0:
		spacing.Step, spacing.Firm = cell.Day, step > 0 || t.notes[0].kind == cell.Date
	case step%60 != 0 && s.detected.CloseOnly && !spacing.Firm:
		return spacing, s.errorf(ticksText)
	case step%60 != 0:
		return spacing, s.errorf("the rows are %s apart, but bars must be whole minutes; aggregate them to 1m or 5m", phrase.Plural(int(step), "second"))
	}
	return spacing, nil
}

// settleDays stamps each daily bar at midnight UTC of its date.
func (s *sheet) settleDays() {
	given, _ := s.options.Zone()
	zone := cmp.Or(given, s.cal.Location())
	var eves []*market.Bar // those that may be stamped on the day before their own
	var weekdays [7]int
	for _, t := range s.tracks {
		for i, n := range t.notes {
			b := &t.bars[i]
			// A time in UTC other than midnight falls on the market's day.
			inUTC := (n.kind == cell.Instant || n.kind == cell.Rounded) && n.offset == 0 && b.Time%cell.Day != 0
			if inUTC {
				_, offset := time.Unix(b.Time, 0).In(zone).Zone()
				b.Time += int64(offset)
			}
			const hour = 60 * 60
			since := (b.Time%cell.Day + cell.Day) % cell.Day
			if b.Time -= since; inUTC && since >= 8*hour || since >= 17*hour && since%hour == 0 {
				eves = append(eves, b)
				weekdays[time.Unix(b.Time, 0).UTC().Weekday()]++
			}
		}
	}
	if weekdays[time.Sunday] < 2 || weekdays[time.Friday] > 0 || tradesOnSundays(s.cal) {
		return
	}
	const seen = "the daily bars fall on Sunday to Thursday, as when they are stamped on the evening before or in a zone west of their market's; "
	if given != nil {
		s.warn(seen+"they are read in %s, as declared, so check --timezone and --calendar", given)
		return
	}
	s.warn(seen + "each is moved to the next day, so if that is wrong, set --timezone to the market's zone")
	for _, b := range eves {
		b.Time += cell.Day
	}
}

func tradesOnSundays(cal *market.Calendar) bool {
	_, open := cal.SessionAt(time.Date(2025, time.May, 18, 11, 0, 0, 0, cal.Location()).Unix())
	return open
}

func (n note) zoneless() bool { return n.kind == cell.Wall || n.kind == cell.Date }

// inUnix returns the track's rows with their stamps converted. Its zone must be
// settled. Rows in memory are converted once, and those on the shelf at each call.
func (t *track) inUnix() (rows, error) {
	if t.shelved != nil {
		r, err := t.shelved()
		t.sheet.reading.toUnix(&r, new(tally))
		return r, err
	}
	if !t.converted {
		t.converted = true
		t.sheet.reading.toUnix(&t.rows, &t.sheet.flaws)
	}
	return t.rows, nil
}

// toUnix turns a track's stamps into Unix seconds on whole minutes, and counts
// the rows that have none. A stamp at a bar's last second moves on to its close.
func (r reading) toUnix(t *rows, flaws *tally) {
	converter := clock.Converter{Zone: r.zone}
	t.filter(func(b *market.Bar, n note) bool {
		exists := true
		if n.zoneless() || r.relabel && n.offset == 0 {
			b.Time, exists = converter.Unix(b.Time)
		}
		if b.Time -= 60 * int64(n.offset); b.Time%60 == 59 {
			b.Time++
		}
		if !exists {
			flaws.add(skippedHour, int(n.line))
		} else if b.Time%60 != 0 { // such as a live download's last row
			flaws.add(offMinute, int(n.line))
		}
		return exists && b.Time%60 == 0
	})
}
