// Package market turns the bars that vendors supply into the gapless panels
// that the study reads (Ozimek, section 3.1).
//
// A [Calendar] says when the market is open. [Partition] cuts a [Series] into
// quarters and measures its coverage, from which [SelectQuarters] picks the
// quarters worth studying. [Impute] puts one quarter of all assets on a common
// grid, undoes splits and fills the gaps. [Panel.Aggregate] then gives each
// coarser timeframe.
//
// Times are Unix seconds, and a bar is stamped at its open.
package market

import (
	"fmt"
	"math"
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

// check reports why s cannot be laid on an intraday grid.
func (s Series) check(cal *Calendar) error {
	if s.Interval >= Daily {
		return fmt.Errorf("%s has daily bars, but the study needs intraday ones; "+
			"supply 5-minute bars (daily bars serve the liquidity screen only)", s.Asset)
	}
	if s.Interval < 1 {
		return fmt.Errorf("%s has a bar interval of %d minutes; it must be 1 or more", s.Asset, s.Interval)
	}
	for i, b := range s.Bars {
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
