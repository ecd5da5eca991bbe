package audit

import (
	"fmt"
	"math"

	"github.com/topogrid/topogrid/pkg/market"
)

// frozen looks for prices that stand still, or one bar repeated, for as long as a session.
func (a *subject) frozen() string {
	const leastDays, leastBars = 5, 4
	full := max(leastBars, (60*a.cal.SessionMinutes()+int(a.step)-1)/int(a.step))
	if a.daily() {
		full = leastDays
	}
	var still, days streak
	var previous market.Bar
	for _, s := range a.sessions {
		for _, b := range s.bars {
			if b.Open != previous.Open || b.High != previous.High || b.Low != previous.Low || b.Close != previous.Close {
				still.run = 0
			}
			still.add(true, b.Time, b.Time)
			previous = b
		}
		// A session may be short, or lack some bars.
		n := len(s.bars)
		days.add(n >= leastBars && still.run >= n && 2*int64(n)*a.step >= s.Close-s.Open, s.bars[0].Time, s.bars[n-1].Time)
	}
	if still.longest < full {
		if still = days; days.longest == 0 {
			return ""
		}
	}
	return fmt.Sprintf("its prices do not move %s, as when a feed is stale or a gap was filled in; "+
		"unless trading was halted, replace those bars, or delete them to have them imputed", a.between(still.from, still.to))
}

// disjointed checks that each close leads to the next open. It judges runs of
// bars that follow each other and have a range, as thinly traded ones seldom do.
func (a *subject) disjointed() string {
	const pairs = 20 // to a block
	var (
		swapped, apart             streak
		blocks, nSwapped, nApart   int
		n, flat, wide              int
		gap, cross, ranges, finest float64
		from                       int64
	)
	finest = math.Inf(1)
	for i := 1; i < len(a.Bars); i++ {
		before, b := &a.Bars[i-1], &a.Bars[i]
		if b.Time-before.Time != a.step {
			continue
		}
		if n++; n == 1 {
			from = before.Time
		}
		if b.High == b.Low {
			flat++
		}
		d := math.Abs(b.Open - before.Close)
		if move := math.Abs(b.Close - b.Open); move > 1e-7*b.Close {
			finest = min(finest, move)
		}
		if d > 2.5*finest && 4*d > b.High-b.Low {
			wide++
		}
		gap, cross, ranges = gap+d, cross+math.Abs(b.Close-before.Open), ranges+b.High-b.Low
		if n < pairs {
			continue
		}
		if 10*flat <= n {
			// Nights come between daily bars, so these join up less closely.
			isSwapped, isApart := 3*cross < gap || a.daily() && 2*cross < gap, !a.daily() && gap > 0.45*ranges && 2*wide > n
			swapped.add(isSwapped, from, b.Time)
			apart.add(isApart, from, b.Time)
			if blocks++; isSwapped {
				nSwapped++
			} else if isApart {
				nApart++
			}
		}
		n, flat, wide, gap, cross, ranges = 0, 0, 0, 0, 0, 0
	}
	switch {
	case swapped.longest >= 3 || 2*nSwapped > blocks:
		return fmt.Sprintf("each close meets the open of the bar before, and not the reverse, %s; open and close seem to have changed places, "+
			"which gives every return the wrong sign, so correct the header or input.columns", a.between(swapped.from, swapped.to))
	case apart.longest >= 10 || nApart > 1 && 2*nApart > blocks:
		return fmt.Sprintf("a bar's close does not lead to the next one's open %s, so returns within bars miss much of its movement; "+
			"check that the open and close columns are this asset's, on one scale, and for whole bars", a.between(apart.from, apart.to))
	}
	return ""
}
