// Package clock works out what a file's time stamps mean: their zone, their
// spacing, and whether they mark a bar's open or its close.
//
// The evidence is the shape of a trading day. Bars begin at the open, or their
// activity leaps there, and the reverse holds at the close.
package clock

import (
	"math"
	"slices"
	"sort"

	"github.com/topogrid/topogrid/pkg/market"
)

const (
	hour = 60 * 60
	day  = 24 * hour

	// leap is the factor by which activity inside an edge of the session must
	// exceed that outside: four times the volume, or twice the price range.
	leap = 2
	// leastShare is the share of the volume that a regular session holds at least.
	leastShare = 0.6
)

// Activity is how busy one asset was over time. A bar's activity is the root of
// its volume or, in a file with no volume, its price range.
type Activity struct {
	bars   []market.Bar
	traded bool // there is volume
	// Running sums of the levels and of their squares. Here a level is capped
	// at the ninth decile, because feeds repeat the closing auction's volume
	// in single bars hours later.
	sum, squares []float64
	step         int64
	near         int // the bar last looked up
}

// Measure takes the activity of bars that are sorted by time, step seconds apart.
func Measure(bars []market.Bar, step int64) *Activity {
	a := &Activity{bars: bars, sum: make([]float64, len(bars)+1), squares: make([]float64, len(bars)+1), step: step}
	a.traded = slices.ContainsFunc(bars, func(b market.Bar) bool { return b.Volume > 0 })
	limit := a.ninthDecile()
	var sum, squares float64
	for i := range bars {
		v := min(a.level(i), limit)
		sum, squares = sum+v, squares+v*v
		a.sum[i+1], a.squares[i+1] = sum, squares
	}
	return a
}

// level has constants that keep a bar with no trade or no range apart from no bar.
func (a *Activity) level(i int) float64 {
	b := &a.bars[i]
	if a.traded {
		return math.Sqrt(b.Volume) + 1e-3
	}
	return math.Abs(b.High-b.Low)/b.Close + 1e-6
}

// ninthDecile is taken from a sample whose size is prime, so as not to keep step with the days.
func (a *Activity) ninthDecile() float64 {
	if len(a.bars) == 0 {
		return 0
	}
	sample := make([]float64, min(len(a.bars), 509))
	for i := range sample {
		sample[i] = a.level(i * len(a.bars) / len(sample))
	}
	slices.Sort(sample)
	return sample[len(sample)*9/10]
}

// between sums a running sum's terms over from ≤ time < to.
func (a *Activity) between(running []float64, from, to int64) float64 {
	return running[a.index(to)] - running[a.index(from)]
}

// index counts the bars stamped before t. It searches outwards from the last
// answer, since the questions about a session come together.
func (a *Activity) index(t int64) int {
	from, to := a.near, a.near
	for stride := 1; from > 0 && a.bars[from-1].Time >= t; stride *= 4 {
		from, to = max(from-stride, 0), from-1
	}
	for stride := 1; to < len(a.bars) && a.bars[to].Time < t; stride *= 4 {
		from, to = to+1, min(to+stride, len(a.bars))
	}
	a.near = from + search(a.bars[from:to], t)
	return a.near
}

// search counts the sorted bars that are stamped before t.
func search(bars []market.Bar, t int64) int {
	return sort.Search(len(bars), func(i int) bool { return bars[i].Time >= t })
}

// has reports whether a bar is stamped in from ≤ time < to.
func (a *Activity) has(from, to int64) bool { return a.index(to) > a.index(from) }

// at returns the level of the bar stamped t, or 0 if there is none.
func (a *Activity) at(t int64) float64 {
	if i := a.index(t); i < len(a.bars) && a.bars[i].Time == t {
		return a.level(i)
	}
	return 0
}

// fullMarks is the score of a session whose open and close both show.
const fullMarks = 3

// score rates how well the data shows a session: ±2 for its open and ±1 for
// its close. Bars stamped on an edge are left out, since they fall on one side
// or the other according to what their stamp marks.
func (a *Activity) score(s market.Session) int {
	w := max(hour/2, a.step)
	edge := func(inside, outside float64) int {
		switch {
		case inside > leap*outside:
			return 1
		case outside > 0:
			return -1
		}
		return 0
	}
	opening := a.between(a.sum, s.Open+1, s.Open+w+1)
	if a.between(a.sum, s.Open, s.Open+max(w/2, a.step)+1) == 0 {
		opening = 0 // Bars that begin half an hour late are another market's.
	}
	return 2*edge(opening, a.between(a.sum, s.Open-w, s.Open)) +
		edge(a.between(a.sum, s.Close-w, s.Close), a.between(a.sum, s.Close+1, s.Close+w+1))
}

// holdsMostVolume reports whether the sessions hold leastShare of the volume of their days.
func (a *Activity) holdsMostVolume(sessions []market.Session) bool {
	var inside, all float64
	for _, s := range sessions {
		middle := (s.Open + s.Close) / 2
		inside += a.between(a.squares, s.Open, s.Close+1)
		all += a.between(a.squares, middle-day/2, middle+day/2)
	}
	return inside > 0 && inside >= leastShare*all
}

// sessions lists those of cal that have data within a day of them. A market
// that hardly closes has no edges to show, and so yields none.
func (a *Activity) sessions(cal *market.Calendar) []market.Session {
	if len(a.bars) == 0 || cal.SessionMinutes() > 23*60 {
		return nil
	}
	return slices.DeleteFunc(Sessions(cal, a.bars[0].Time, a.bars[len(a.bars)-1].Time), func(s market.Session) bool {
		return !a.has(s.Open-day, s.Close+day)
	})
}

// Sessions lists the sessions of cal that lie within a day of a span of time.
func Sessions(cal *market.Calendar, from, to int64) []market.Session {
	var near []market.Session
	for q, last := cal.QuarterOf(from-day), cal.QuarterOf(to+day); q <= last; q = q.Next() {
		all, _ := cal.Sessions(q) // Years that the calendar does not know give no evidence.
		for _, s := range all {
			if s.Close+day >= from && s.Open-day <= to {
				near = append(near, s)
			}
		}
	}
	return near
}
