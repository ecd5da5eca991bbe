package barfile

import (
	"time"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/clock"
)

// settleMinutes drops the odd stamp that is off the minute, such as that of a
// live download's last row. It reports whether the stamps were at a bar's last
// second, in which case it moves them on to its close.
func (s *sheet) settleMinutes() (closing bool, err error) {
	t := s.longest()
	var last, off int
	for _, b := range t.bars {
		if second := b.Time % 60; second == 59 {
			last++
		} else if second != 0 {
			off++
		}
	}
	if 2*off > len(t.bars) {
		return false, s.errorf("most stamps fall between whole minutes; name a column of bar times in input.columns.time")
	}
	closing = 2*last > len(t.bars)
	for _, t := range s.tracks {
		t.filter(func(b *market.Bar, n note) bool {
			if b.Time%60 == 59 {
				b.Time++
			}
			if b.Time%60 != 0 {
				s.flaws.add(offMinute, int(n.line))
			}
			return b.Time%60 == 0
		})
	}
	return closing, nil
}

// settleStamps moves bars that are stamped at their close to their open. It
// also warns of sessions that are hours away from their place.
func (s *sheet) settleStamps(step int64, closing bool) error {
	activity := clock.Measure(s.longest().bars, step)
	if moved, by := activity.Displaced(s.cal); len(moved) > 0 && !s.zoneDoubted {
		s.warn("in %s, the first on %s, trading is %+.0f h from the calendar's hours; "+
			"check --calendar, or set --timezone to the zone of the file's clock",
			count(len(moved), "session"), time.Unix(moved[0].Open, 0).In(s.cal.Location()).Format(time.DateOnly), by.Hours())
	}
	votes := activity.Stamps(s.cal)
	stamp, basis := atOpen, Inferred
	switch {
	case votes.Close > 3*votes.Open:
		stamp = atClose
	case votes.Open < 3*votes.Close || votes.Open == 0:
		basis = Assumed
	}
	switch {
	case declared(s.options.Stamp):
		if basis == Inferred && stamp != s.options.Stamp {
			s.warn("input.stamp is %s, but %s show bars stamped at their %s; check the setting",
				s.options.Stamp, count(max(votes.Open, votes.Close), "session"), stamp)
		}
		stamp, basis = s.options.Stamp, Declared
	case basis == Assumed && (closing || closeTime.MatchString(key(s.detected.Columns.Time))):
		stamp, basis = atClose, Inferred
	case basis == Assumed && votes.Close > 0:
		return s.errorf("the bars look stamped at their open in %s and at their close in %d; set input.stamp to open or close",
			count(votes.Open, "session"), votes.Close)
	case basis == Assumed && votes.Unsure > 0:
		s.warn("trading starts one bar after the open; the bars are taken as stamped at their open (input.stamp overrides)")
	}
	s.detected.Stamp, s.detected.StampFrom = stamp, basis
	if stamp == atClose {
		for _, t := range s.tracks {
			for i := range t.bars {
				t.bars[i].Time = clock.ToOpen(t.bars[i].Time, step, s.cal)
			}
		}
	}
	return nil
}
