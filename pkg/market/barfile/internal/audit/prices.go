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
	return fmt.Sprintf("prices do not move %s, as when a feed is stale or a gap was filled in; "+
		"unless trading was halted, replace those bars, or delete them to have them imputed", a.between(still.from, still.to))
}

// motionless looks for bars that close where they open, though the price moves between them.
func (a *subject) motionless() string {
	still, moves := 0, 0
	for i := 1; i < len(a.Bars); i++ {
		if b := &a.Bars[i]; b.Open == b.Close {
			if still++; b.Close != a.Bars[i-1].Close {
				moves++
			}
		}
	}
	if moves < 10 || 100*still < 98*(len(a.Bars)-1) {
		return ""
	}
	return "the open equals the close in nearly every bar, so returns within bars are 0; " +
		"if the source has only closes, remove the column of opens, and each bar will open at the close before"
}

// A block sums how a run of bars join those before them.
type block struct {
	from, to   int64
	pairs      int
	flat, wide int     // bars with no range, and those whose gap is more than a bounce between bid and ask
	gap        float64 // from each close to the next open
	cross      float64 // from each open to the next close
	stale      float64 // from each close to the open after the next
	bodies     float64 // from each open to its own close
	ranges     float64
}

// blocks measures the bars that follow each other at once. It leaves out the
// blocks with many bars of one price, as in thin trading, which never join up.
func (a *subject) blocks() (blocks []block) {
	const size = 20
	var k block
	tick := math.Inf(1)
	for i := 1; i < len(a.Bars); i++ {
		before, b := &a.Bars[i-1], &a.Bars[i]
		if b.Time-before.Time != a.step {
			continue
		}
		if k.pairs++; k.pairs == 1 {
			k.from = before.Time
		}
		if move := math.Abs(b.Close - b.Open); move < tick && move > 1e-7*b.Close {
			tick = move
		}
		gap := math.Abs(b.Open - before.Close)
		if b.High == b.Low {
			k.flat++
		} else if gap > 2.5*tick && 4*gap > b.High-b.Low {
			k.wide++
		}
		k.to, k.gap, k.cross, k.ranges = b.Time, k.gap+gap, k.cross+math.Abs(b.Close-before.Open), k.ranges+b.High-b.Low
		k.stale, k.bodies = k.stale+math.Abs(b.Open-a.Bars[max(0, i-2)].Close), k.bodies+math.Abs(b.Close-b.Open)
		if k.pairs == size {
			if 10*k.flat <= size {
				blocks = append(blocks, k)
			}
			k = block{}
		}
	}
	return blocks
}

// disjointed checks that each close leads to the next open.
func (a *subject) disjointed() string {
	blocks := a.blocks()
	// where words the span in which most blocks, or a run of them, fail.
	where := func(run int, fails func(block) bool) string {
		var longest streak
		var failed []block
		for _, k := range blocks {
			if longest.add(fails(k), k.from, k.to); longest.run > 0 {
				failed = append(failed, k)
			}
		}
		if 2*len(failed) > len(blocks) && 5*len(failed) >= run {
			return a.between(failed[0].from, failed[len(failed)-1].to)
		} else if longest.longest >= run {
			return a.between(longest.from, longest.to)
		}
		return ""
	}
	// Nights come between daily bars, so these join up less closely.
	if span := where(3, func(k block) bool { return 3*k.cross < k.gap || a.daily() && 1.5*k.cross < k.gap }); span != "" {
		return "each close meets the open of the bar before, and not the reverse, " + span + "; open and close seem to have changed places, " +
			"which gives every return the wrong sign, so correct the header or input.columns"
	}
	const realign = "so returns within bars are wrong; line the column of opens up with the others"
	if span := where(3, func(k block) bool { return 3*k.stale < k.gap || a.daily() && 1.5*k.stale < k.gap }); span != "" {
		return "each open meets the close of two bars before " + span + "; the opens seem to be a row late, " + realign
	}
	if span := where(10, func(k block) bool { return !a.daily() && 4*k.bodies < k.gap }); span != "" {
		return "each open meets its own close and not the one before " + span + "; the opens seem to be a row early, " + realign
	}
	if span := where(10, func(k block) bool { return !a.daily() && k.gap > 0.45*k.ranges && 2*k.wide > k.pairs }); span != "" {
		return "a bar's close does not lead to the next one's open " + span + ", so returns within bars miss much of the movement; " +
			"check that the open and close columns are the same asset's, on one scale, and for whole bars"
	}
	return ""
}
