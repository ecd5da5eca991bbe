package market

import (
	"fmt"
	"math/bits"
	"slices"
	"sort"
)

// Part is one quarter of one asset's bars.
type Part struct {
	Quarter  Quarter  `json:"quarter"`
	Series   Series   `json:"series"` // only the bars on the session grid
	Coverage Coverage `json:"coverage"`
}

// Coverage says how much of a quarter an asset's bars cover.
type Coverage struct {
	Sessions         int `json:"sessions"`
	SessionsWithData int `json:"sessions_with_data"`
	Bars             int `json:"bars"`     // bars on the grid
	Expected         int `json:"expected"` // bars that the whole quarter would hold
	Dropped          int `json:"dropped"`  // bars outside the session or off its grid
	OffGrid          int `json:"off_grid"` // those of Dropped that are inside a session

	// Gaps and Missing count the runs of absent bars and the bars in them,
	// from the asset's first session with data to its last.
	Gaps    TierCounts `json:"gaps"`
	Missing TierCounts `json:"missing"`

	// Present has bit s%32 of word s/32 set if the quarter's session s has data.
	Present [3]uint32 `json:"present"`
	// Days is the same for day s of the quarter, so it has room for a Saturday too.
	Days [3]uint32 `json:"days"`
}

// CountGap counts a run of n absent bars, if n > 0, under the tier that fills it.
func (c *Coverage) CountGap(n int) {
	if n > 0 {
		c.Gaps.add(tierOf(n), 1)
		c.Missing.add(tierOf(n), n)
	}
}

// strayShare is the share of bars that may be off the grid and be dropped,
// as the unfinished last row of a live download is. More means another grid.
const strayShare = 0.01

// Partition cuts a series into the quarters in which it has bars in session.
// It drops and counts the bars outside the sessions. It fails for bars on
// another grid than the session's, and if no bar is left.
//
// Bars that may prove to be in session, such as those of a Saturday, are kept
// until [Impute] has seen all assets.
func Partition(s Series, cal *Calendar) ([]Part, error) {
	if err := s.check(cal); err != nil {
		return nil, err
	}
	parts, err := partition(s, cal)
	for i, p := range parts {
		parts[i].Series.Bars = slices.Clone(p.Series.Bars)
	}
	return parts, err
}

// partition is Partition for a series that has been checked. A part from which
// no bar is dropped shares the bars of s.
func partition(s Series, cal *Calendar) ([]Part, error) {
	var (
		parts   []Part
		kept    int
		strays  []int64
		outside int // bars of quarters that yield no part
		onClock = s.followsClock(cal)
	)
	for rest := s.Bars; len(rest) > 0; {
		q := s.dayOf(rest[0], cal).quarter()
		// Daily bars need no list of holidays, so they may be older than it.
		if err := cal.covers(q); err != nil && (s.Interval != Daily || q < firstQuarter || q > lastQuarter) {
			return nil, fmt.Errorf("%s has a bar at %s: %w", s.Asset, cal.clock(rest[0].Time), err)
		}
		n := 1 + sort.Search(len(rest)-1, func(i int) bool { return s.dayOf(rest[i+1], cal).quarter() > q })
		part, offGrid := newPart(Series{s.Asset, s.Interval, rest[:n]}, q, cal, onClock)
		rest, kept, strays = rest[n:], kept+part.Coverage.Bars, append(strays, offGrid...)
		if part.Coverage.Bars == 0 {
			outside += n
			continue
		}
		parts = append(parts, part)
	}
	if len(strays) > 1 && float64(len(strays)) > strayShare*float64(kept) {
		return nil, fmt.Errorf("%s: %d of %d bars in session, the first at %s, do not start a whole number of %s "+
			"after the open (%s); supply finer bars such as 5m, or correct input.timezone or the calendar",
			s.Asset, len(strays), kept+len(strays), cal.clock(strays[0]), s.Interval, cal.hours())
	}
	if len(parts) == 0 {
		return nil, fmt.Errorf("%s: none of its %d bars falls in a session (%s); "+
			"check input.timezone, or choose the calendar of its market", s.Asset, len(s.Bars), cal.hours())
	}
	parts[0].Coverage.Dropped += outside
	return parts, nil
}

// newPart keeps the bars that lie on the grid of the sessions. It also returns
// the times of those that are in a session but off its grid.
func newPart(s Series, q Quarter, cal *Calendar, onClock bool) (Part, []int64) {
	var (
		cov    Coverage
		kept   [][2]int // runs of the bars of s
		strays []int64
		step   = s.Interval.seconds()
		rest   = s.Bars
		// Places on the quarter's grid: the one after the latest bar, and the end of that bar's session.
		next, end int
		first     = q.firstDay()
		listed    = cal.ListsHolidays(q)
	)
	for _, d := range cal.daysOf(q) {
		if cal.shifts && s.Interval != Daily && opensLate(d, rest, s.Interval) {
			d = d.shifted()
		}
		if onClock {
			d = d.onClock(s.Interval, cal.zone)
		}
		stretches := d.stretches
		if s.Interval == Daily {
			stretches = []Session{{d.day.unix(), (d.day + 1).unix()}}
		}
		had, start := cov.Bars, cov.Expected
		if had == 0 {
			next = start
		}
		for _, stretch := range stretches {
			for len(rest) > 0 && rest[0].Time < stretch.Close {
				n := 1
				switch since := rest[0].Time - stretch.Open; {
				case since < 0:
				case since%step != 0:
					strays = append(strays, rest[0].Time)
				default:
					for n < len(rest) && rest[n].Time == rest[n-1].Time+step && rest[n].Time < stretch.Close {
						n++
					}
					at, i := cov.Expected+int(since/step), len(s.Bars)-len(rest)
					cov.CountGap(at - next)
					if len(kept) == 0 || kept[len(kept)-1][1] < i {
						kept = append(kept, [2]int{i, i})
					}
					next, cov.Bars, kept[len(kept)-1][1] = at+n, cov.Bars+n, i+n
				}
				rest = rest[n:]
			}
			cov.Expected += stretch.bars(s.Interval)
		}
		traded := cov.Bars > had
		if traded {
			end = cov.Expected
			setBit(&cov.Days, int(d.day-first))
		} else if d.odd || !listed { // The market may have been closed.
			cov.Expected = start
		}
		if !d.odd {
			if traded {
				setBit(&cov.Present, cov.Sessions)
			}
			cov.Sessions++
		}
	}
	cov.CountGap(end - next)
	cov.SessionsWithData = countSessions(cov.Present)
	cov.Dropped, cov.OffGrid = len(s.Bars)-cov.Bars, len(strays)
	runs := make([][]Bar, len(kept))
	for k, run := range kept {
		runs[k] = s.Bars[run[0]:run[1]]
	}
	return Part{q, Series{s.Asset, s.Interval, join(runs)}, cov}, strays
}

// opensLate reports whether the bars hold none in the first hour of a day.
func opensLate(d tradingDay, bars []Bar, tf Timeframe) bool {
	i := sort.Search(len(bars), func(i int) bool { return bars[i].Time >= d.Open })
	return i < len(bars) && bars[i].Time+tf.seconds() > d.Open+hour
}

// join returns runs of bars as one. It copies them only if there are several.
func join(runs [][]Bar) []Bar {
	if len(runs) == 1 {
		return runs[0]
	}
	return slices.Concat(runs...)
}

// inSession returns the bars that partition keeps. They may be those of s.
func (s Series) inSession(cal *Calendar) ([]Bar, error) {
	parts, err := partition(s, cal)
	runs, kept := make([][]Bar, len(parts)), 0
	for i, p := range parts {
		runs[i], kept = p.Series.Bars, kept+p.Coverage.Bars
	}
	if kept == len(s.Bars) {
		return s.Bars, err
	}
	return join(runs), err
}

func setBit(set *[3]uint32, i int) { set[i/32] |= 1 << (i % 32) }

func countSessions(present [3]uint32) int {
	return bits.OnesCount32(present[0]) + bits.OnesCount32(present[1]) + bits.OnesCount32(present[2])
}
