package market

import (
	"fmt"
	"math"
	"slices"
)

// Split declares that an asset's shares were split, or that they were not.
type Split struct {
	Asset string `json:"asset"`
	// Date is the first session at the new price, as in 2024-06-10.
	Date string `json:"date"`
	// Ratio is new shares for each old one: 10 for a 10-for-1 split, 0.1 for a
	// 1-for-10 reverse split, and 1 for a move that is real.
	Ratio float64 `json:"ratio"`
}

// Jump is a move that is large enough to be a split, or a split that was declared.
type Jump struct {
	Asset string  `json:"asset"`
	Date  string  `json:"date"` // of the session
	Time  int64   `json:"time"` // of the first bar at the new price
	From  float64 `json:"from"` // the price before
	To    float64 `json:"to"`   // the price after
	// Ratio is the split that is undone, in new shares for each old one.
	// It is 1 where the move is kept as real.
	Ratio    float64 `json:"ratio"`
	Declared bool    `json:"declared"`
	// InSession marks a move during trading, which is never taken for a split.
	InSession bool `json:"in_session"`
}

// String says what was seen, what is done about it, and how to overrule that.
func (j Jump) String() string {
	seen := fmt.Sprintf("%s moves from %.6g to %.6g (%+.0f%%) on %s", j.Asset, j.From, j.To, 100*(j.To/j.From-1), j.Date)
	declare := func(ratio float64) string {
		return fmt.Sprintf("add {asset: %q, date: %s, ratio: %g} to impute.splits", j.Asset, j.Date, ratio)
	}
	kind := fmt.Sprintf("%.4g-for-1 split", j.Ratio)
	if j.Ratio < 1 {
		kind = fmt.Sprintf("1-for-%.4g reverse split", 1/j.Ratio)
	}
	switch {
	case j.InSession:
		return seen + " during the session: kept as real; if a bar is wrong, delete it to have it imputed"
	case j.Ratio != 1 && j.Declared:
		return fmt.Sprintf("%s: adjusted for the declared %s", seen, kind)
	case j.Ratio != 1:
		return fmt.Sprintf("%s: a likely %s, so prices and volumes are adjusted; if the move is real, %s", seen, kind, declare(1))
	case j.Declared:
		return seen + ": kept as real, as declared"
	}
	return fmt.Sprintf("%s: kept as a real move; if shares were split, %s", seen, declare(nearestSplit(j.From/j.To)))
}

const (
	// smallestJump is the factor from which a move is reported. It is just
	// under that of a 5-for-4 split.
	smallestJump = 1.2
	// smallestDailyJump is the same within a daily bar, where news often moves
	// a price further. It is just under the factor of a 2-for-1 split.
	smallestDailyJump = 1.8
	// beyondNews is the factor (−86% or +600%) from which a move is a split
	// however hectic the morning.
	beyondNews = 7
	// A morning is hectic if its first bar is surge times the median first bar
	// of the last surgeMemory sessions.
	surge, surgeMemory = 4, 20
)

// FindJumps lists the large moves in the bars of s that are in session,
// and the splits that p declares for it, as [Impute] would treat them.
//
// A move between sessions is a likely split if its size is that of a usual
// split and the first bar after it is calm. News that halves a price multiplies
// trading, while a split leaves it much as it was. Nothing later than that
// first bar is read.
func FindJumps(s Series, cal *Calendar, p ImputeParams) []Jump {
	var (
		jumps    []Jump
		declared = p.splitsOf(s.Asset)
		closes   = int64(math.MinInt64)
		today    day
		previous = &Bar{}
		openings []Bar
	)
	for i := range s.Bars {
		b := &s.Bars[i]
		opening, yesterday := b.Time >= closes, today
		if !opening && slight(previous.Close, b.Open) && slight(b.Open, b.Close) {
			previous = b
			continue
		}
		if opening && s.Interval == Daily {
			today = s.dayOf(*b, cal)
		} else if opening {
			d, open := cal.dayAt(b.Time)
			if !open {
				continue
			}
			closes, today = d.Close, d.day
		}
		closeOnly := s.closeOnly(*previous, *b)
		if previous.Close > 0 {
			j := Jump{Asset: s.Asset, Time: b.Time, From: previous.Close, To: b.Open, Ratio: 1, InSession: !opening}
			if closeOnly {
				j.To = b.Close
			}
			if opening {
				j.Ratio, j.Declared = declaredRatio(declared, yesterday, today)
				if !j.Declared && p.DetectSplits && !closeOnly && !slight(j.From, j.To) {
					j.Ratio = likelyRatio(j.From/j.To, *b, openings[max(0, len(openings)-surgeMemory):], s.Interval == Daily)
				}
			}
			if j.Declared || magnitude(j.From/j.To) >= smallestJump {
				j.Date = today.String()
				jumps = append(jumps, j)
			}
		}
		if size := magnitude(b.Close / b.Open); size >= smallestJump && s.Interval < Daily || size >= smallestDailyJump && !closeOnly {
			jumps = append(jumps, Jump{Asset: s.Asset, Date: today.String(), Time: b.Time, From: b.Open, To: b.Close, Ratio: 1, InSession: true})
		}
		if previous = b; opening {
			openings = append(openings, *b)
		}
	}
	return jumps
}

// slight reports whether a move is surely no jump, without the cost of dividing.
func slight(from, to float64) bool {
	const most = smallestJump - 0.01
	return from < most*to && to < most*from
}

// closeOnly reports whether a daily bar has no open of its own. The night's move
// then lies within the bar, and nothing tells a split from news.
func (s Series) closeOnly(previous, b Bar) bool {
	return s.Interval == Daily && b.Open == previous.Close
}

// declaredRatio combines the splits dated after one day and up to another.
func declaredRatio(splits []Split, after, upTo day) (ratio float64, found bool) {
	ratio = 1
	for _, s := range splits {
		if d, _ := parseDay(s.Date); after < d && d <= upTo {
			ratio, found = ratio*s.Ratio, true
		}
	}
	return ratio, found
}

// likelyRatio returns the split that explains a fall in price by a factor, or 1.
func likelyRatio(factor float64, first Bar, usual []Bar, daily bool) float64 {
	ratio := nearestSplit(factor)
	miss := magnitude(factor / ratio)
	// Earnings often move a price as far as a 4-for-3 split and now and then as
	// far as a 3-for-2, so the smaller the ratio, the closer the match must be.
	matches := ratio == 1.5 && miss < 1.015 || magnitude(ratio) >= 2 && miss < 1.12 || magnitude(factor) >= 3
	switch {
	case !matches:
	case daily && !wideDay(first, usual) && !hectic(first, usual, factor):
		return ratio
	case !daily && (magnitude(factor) >= beyondNews || !hectic(first, usual, factor)):
		return ratio
	}
	return 1
}

// wideDay reports whether a daily bar's range is that of a day with news. Long
// daily histories hold real collapses of any size, so no size alone makes a split.
func wideDay(b Bar, usual []Bar) bool { return b.span() > surge*median(usual, Bar.span) }

func (b Bar) span() float64 { return b.High/b.Low - 1 }

// nearestSplit rounds a factor to a ratio that companies choose.
func nearestSplit(factor float64) float64 {
	size := magnitude(factor)
	var ratio float64
	switch {
	case size < 1.29:
		ratio = 1.25
	case size < 1.41:
		ratio = 4.0 / 3
	case size < 1.73:
		ratio = 1.5
	case size < 8.5:
		ratio = math.Round(size)
	case size < 11:
		ratio = 10
	case size < 13.4:
		ratio = 12
	case size < 45:
		ratio = 5 * math.Round(size/5)
	case size < 90:
		ratio = 10 * math.Round(size/10)
	default:
		ratio = 50 * math.Round(size/50)
	}
	if factor < 1 {
		return 1 / ratio
	}
	return ratio
}

// hectic reports whether a session's first bar shows the rush that news brings.
// A crash shows in volume and range alike, which sets it apart from the heavy
// but orderly open of an expiry day. A takeover pins the price, and shows in volume only.
func hectic(first Bar, usual []Bar, factor float64) bool {
	volume := median(usual, func(b Bar) float64 { return b.Volume })
	switch {
	case volume == 0:
		return first.span() > surge*median(usual, Bar.span)
	case factor < 1:
		return first.Volume > surge*volume
	}
	// A forward split alone multiplies the shares traded by its factor.
	return first.Volume > surge*volume*factor && first.span() > surge/2*median(usual, Bar.span)
}

func median(bars []Bar, of func(Bar) float64) float64 {
	values := make([]float64, len(bars))
	for i, b := range bars {
		values[i] = of(b)
	}
	slices.Sort(values)
	return values[len(values)/2]
}

// magnitude is the size of a factor whichever way it points.
func magnitude(factor float64) float64 { return max(factor, 1/factor) }

// contradicted reports whether undoing j would make a larger jump than it removes.
func (j Jump) contradicted() bool {
	return magnitude(j.From/j.To/j.Ratio) > max(magnitude(j.From/j.To), smallestJump)
}

// undo removes a split from bars. It restates those before the split in the new
// shares, as vendors do, or if the past must not change, those after it in the old.
func (j Jump) undo(s Series, keepPast bool) {
	bars := s.Bars
	if k := slices.IndexFunc(bars, func(b Bar) bool { return b.Time == j.Time }); s.closeOnly(bars[k-1], bars[k]) {
		b := &bars[k] // Its open is in the old shares.
		b.Open /= j.Ratio
		b.High, b.Low = max(b.Open, b.Close), min(b.Open, b.Close)
	}
	for i := range bars {
		switch b := &bars[i]; {
		case keepPast && b.Time >= j.Time:
			*b = Bar{b.Time, b.Open * j.Ratio, b.High * j.Ratio, b.Low * j.Ratio, b.Close * j.Ratio, b.Volume / j.Ratio}
		case !keepPast && b.Time < j.Time:
			*b = Bar{b.Time, b.Open / j.Ratio, b.High / j.Ratio, b.Low / j.Ratio, b.Close / j.Ratio, b.Volume * j.Ratio}
		}
	}
}
