package barfile

import (
	"cmp"
	"slices"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/clock"
)

// dailyStep is the least spacing of daily bars, on the day that clocks go forward.
const dailyStep = 23 * 60 * 60

func byTime(a, b market.Bar) int { return cmp.Compare(a.Time, b.Time) }

func sorted(bars []market.Bar) []market.Bar {
	if slices.IsSortedFunc(bars, byTime) {
		return bars
	}
	bars = slices.Clone(bars)
	slices.SortStableFunc(bars, byTime)
	return bars
}

func (s *sheet) longest() *track {
	return slices.MaxFunc(s.tracks, func(a, b *track) int { return len(a.bars) - len(b.bars) })
}

// findSteps groups the tracks by their spacing in seconds. A track has that of
// the longest unless it has enough bars to show another, and keeps to it.
func (s *sheet) findSteps() (map[int64][]*track, error) {
	const enough = 20
	longest := s.longest()
	usual, err := s.findStep(longest)
	if err != nil {
		return nil, err
	}
	byStep := map[int64][]*track{}
	for _, t := range s.tracks {
		step := usual
		if t != longest && len(t.bars) >= enough {
			if own, err := s.findStep(t); err == nil && (own < usual || own > usual && neverCloser(t.bars, min(own, dailyStep))) {
				step = own
			}
		}
		byStep[step] = append(byStep[step], t)
	}
	return byStep, nil
}

func neverCloser(bars []market.Bar, step int64) bool {
	for i := 1; i < len(bars); i++ {
		if d := bars[i].Time - bars[i-1].Time; d != 0 && max(d, -d) < step {
			return false
		}
	}
	return true
}

func (s *sheet) findStep(t *track) (int64, error) {
	rounded := 0
	for i, n := range t.notes {
		if n.kind == cell.Rounded && i > 0 && t.bars[i].Time == t.bars[i-1].Time && t.bars[i] != t.bars[i-1] {
			if rounded++; rounded > 1 {
				return 0, s.errorAt(int(n.line), "the time was rounded to a few digits, as a spreadsheet does to a long number; "+
					"use the original file, or name another column in input.columns.time")
			}
		}
	}
	step := clock.Step(sorted(t.bars))
	switch {
	case step >= 5*cell.Day && len(t.bars) > 3:
		return 0, s.errorf("the bars are %d days apart; supply intraday or daily bars", step/cell.Day)
	case step >= dailyStep, step == 0 && t.bars[0].Time%cell.Day == 0:
		return cell.Day, nil
	case step == 0:
		return 0, s.errorf("all bars have the same time, so their interval is unknown; supply at least two bars")
	case step%60 != 0:
		return 0, s.errorf("the rows are %s apart, but bars must be whole minutes; aggregate them to 1m or 5m", count(int(step), "second"))
	}
	return step, nil
}

// settleDays stamps each daily bar at midnight UTC of its date.
func (s *sheet) settleDays() {
	zone, _ := s.options.zone()
	zone = cmp.Or(zone, s.cal.Location())
	for _, t := range s.tracks {
		for i, n := range t.notes {
			b := &t.bars[i]
			// A time in UTC other than midnight falls on the market's day.
			if (n.kind == cell.Instant || n.kind == cell.Rounded) && n.offset == 0 && b.Time%cell.Day != 0 {
				_, offset := time.Unix(b.Time, 0).In(zone).Zone()
				b.Time += int64(offset)
			}
			b.Time -= (b.Time%cell.Day + cell.Day) % cell.Day
		}
	}
}

func (n note) zoneless() bool { return n.kind == cell.Wall || n.kind == cell.Date }

// settleZone turns every stamp into Unix seconds.
func (s *sheet) settleZone(step int64) error {
	s.unlabel(step)
	zone, err := s.findZone(step)
	if err != nil {
		return err
	}
	for _, t := range s.tracks {
		converter := clock.Converter{Zone: zone}
		t.filter(func(b *market.Bar, n note) bool {
			exists := true
			if n.zoneless() {
				b.Time, exists = converter.Unix(b.Time)
			}
			b.Time -= 60 * int64(n.offset)
			if !exists {
				s.flaws.add(skippedHour, int(n.line))
			}
			return exists
		})
	}
	return nil
}

// unlabel treats UTC stamps as having no zone if the session shows that they
// were read from the declared zone's clock. Such are the epochs that pandas
// writes for times with no zone.
func (s *sheet) unlabel(step int64) {
	zone, _ := s.options.zone()
	t := s.longest()
	if zone == nil || slices.ContainsFunc(t.notes, func(n note) bool { return n.zoneless() || n.offset != 0 }) {
		return
	}
	fitting := clock.Measure(sorted(t.bars), step).Zone(s.cal)
	if fitting == nil || !disagree(fitting, time.UTC, t.bars) || disagree(fitting, zone, t.bars) {
		return
	}
	s.warn("the stamps claim UTC, but the session fits only if they are %s time; read as that, as declared", zone)
	for _, t := range s.tracks {
		for i, n := range t.notes {
			if n.offset == 0 {
				t.notes[i].kind = cell.Wall
			}
		}
	}
}

// findZone returns the zone of the stamps that carry none, if there are any.
func (s *sheet) findZone(step int64) (*time.Location, error) {
	var bars []market.Bar // of the asset with most such stamps
	for _, t := range s.tracks {
		if len(t.bars) <= len(bars) || !slices.ContainsFunc(t.notes, note.zoneless) {
			continue
		}
		own := t.bars
		if slices.ContainsFunc(t.notes, func(n note) bool { return !n.zoneless() }) {
			part := track{bars: slices.Clone(t.bars), notes: slices.Clone(t.notes)}
			part.filter(func(_ *market.Bar, n note) bool { return n.zoneless() })
			own = part.bars
		}
		if len(own) > len(bars) {
			bars = own
		}
	}
	if bars == nil {
		return nil, nil
	}
	zone, _ := s.options.zone()
	basis := Declared
	heading := s.detected.Columns.Date + " " + s.detected.Columns.Time
	if s.spare != none {
		heading = s.columnName(s.spare)
	}
	if zone == nil && utcName.MatchString(heading) {
		zone, basis = time.UTC, Stated
	}
	fitting := clock.Measure(sorted(bars), step).Zone(s.cal)
	switch {
	case zone == nil && fitting == nil:
		return nil, s.errorf("the stamps have no zone, and the bars do not show where the calendar's session falls; "+
			"set --timezone (input.timezone) to the zone of the file's clock, such as UTC or %s, and for another market set --calendar", example(s.cal))
	case zone == nil:
		zone, basis = fitting, Inferred
	}
	s.detected.Timezone, s.detected.TimezoneFrom = zone.String(), basis
	if fitting != nil && basis != Inferred && disagree(zone, fitting, bars) {
		s.warn("the stamps are read as %s, as %s, but the session fits %s; check --timezone", zone, basis, fitting)
		s.zoneDoubted = true
	}
	return zone, nil
}

func example(cal *market.Calendar) string {
	if cal.Location() == time.UTC {
		return "America/New_York"
	}
	return cal.Location().String()
}

// disagree reports whether two zones put any of the bars at different times.
func disagree(x, y *time.Location, bars []market.Bar) bool {
	a, b := clock.Converter{Zone: x}, clock.Converter{Zone: y}
	return slices.ContainsFunc(bars, func(bar market.Bar) bool {
		s, _ := a.Unix(bar.Time)
		t, _ := b.Unix(bar.Time)
		return s != t
	})
}
