// Package market turns the bars that vendors supply into the gapless panels
// that the study reads (Ozimek, section 3.1).
//
// A [Calendar] says when the market is open. [Partition] cuts a [Series] into
// quarters and measures its coverage, from which a [Selection] picks the
// periods worth studying and the assets of each. [Impute] puts one period of
// all assets on a common grid, undoes splits and fills the gaps.
// [Panel.Aggregate] then gives each coarser timeframe.
//
// Times are Unix seconds, and a bar is stamped at its open.
package market

import (
	"fmt"
	"math"
	"sort"
	"time"
)

// Bar holds the trading of one interval.
type Bar struct {
	Time   int64   `json:"time"` // Unix seconds at the bar's open
	Open   float64 `json:"open"`
	High   float64 `json:"high"`
	Low    float64 `json:"low"`
	Close  float64 `json:"close"`
	Volume float64 `json:"volume"` // 0 if the source has none
}

// Series holds one asset's bars, oldest first, with no time repeated.
type Series struct {
	Asset    string    `json:"asset"`
	Interval Timeframe `json:"interval"`
	Bars     []Bar     `json:"bars"`
}

// dayOf returns the date of the session that a bar of s belongs to.
func (s Series) dayOf(b Bar, cal *Calendar) day {
	if s.Interval == Daily && b.Time%secondsPerDay == 0 {
		return utcDay(b.Time)
	}
	return cal.dayOf(b.Time)
}

func (s Series) lastDay(cal *Calendar) day { return s.dayOf(s.Bars[len(s.Bars)-1], cal) }

// within returns s with only its bars from one date to another, both included.
func (s Series) within(first, last day, cal *Calendar) Series {
	seek := func(d day) int {
		return sort.Search(len(s.Bars), func(i int) bool { return s.dayOf(s.Bars[i], cal) >= d })
	}
	from := seek(first)
	s.Bars = s.Bars[from:max(from, seek(last+1))]
	return s
}

// check reports why s cannot be laid on a grid.
func (s Series) check(cal *Calendar) error {
	if s.Interval < 1 || s.Interval > Daily {
		return fmt.Errorf("%s has a bar interval of %d minutes; it must be from a minute to a day", s.Asset, s.Interval)
	}
	for i := range s.Bars {
		b := &s.Bars[i]
		if s.Interval == Daily && b.Time%secondsPerDay != 0 {
			return fmt.Errorf("%s has daily bars, and one is stamped %s; stamp each at midnight UTC of its date", s.Asset, cal.clock(b.Time))
		}
		if i > 0 && b.Time <= s.Bars[i-1].Time {
			return fmt.Errorf("%s: the bar at %s is repeated or out of order; sort the bars by time and keep one of each",
				s.Asset, cal.clock(b.Time))
		}
		if !isPrice(b.Open) || !isPrice(b.High) || !isPrice(b.Low) || !isPrice(b.Close) {
			return fmt.Errorf("%s: the bar at %s has open %g, high %g, low %g and close %g, but a log return needs "+
				"finite prices above 0; correct the bar, or delete it to have it imputed",
				s.Asset, cal.clock(b.Time), b.Open, b.High, b.Low, b.Close)
		}
		if b.Volume != 0 && !isPrice(b.Volume) {
			return fmt.Errorf("%s: the bar at %s has volume %g, but it must be finite and 0 or more; "+
				"correct the bar, or delete it to have it imputed", s.Asset, cal.clock(b.Time), b.Volume)
		}
	}
	return nil
}

func isPrice(x float64) bool { return x > 0 && x <= math.MaxFloat64 }

// clock writes a time as a user of this calendar would read it.
func (c *Calendar) clock(unix int64) string {
	t := time.Unix(unix, 0).In(c.zone)
	if t.Second() != 0 {
		return t.Format("2006-01-02 15:04:05 MST")
	}
	return t.Format("2006-01-02 15:04 MST")
}
