// Package clock works out what a file's time stamps mean: their zone, their
// spacing, and whether they mark a bar's open or its close.
//
// The evidence is the shape of a trading day. Bars begin at the open, or their
// activity leaps there, and the reverse holds at the close.
package clock

import (
	"math"
	"slices"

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
	times  []int64
	levels []float64
	// Running sums of the levels and of their squares. Here a level is capped
	// at the ninth decile, because feeds repeat the closing auction's volume
	// in single bars hours later.
	sum, squares []float64
	step         int64
}

// Measure takes the activity of bars that are sorted by time, step seconds apart.
func Measure(bars []market.Bar, step int64) *Activity {
	n := len(bars)
	a := &Activity{make([]int64, n), make([]float64, n), make([]float64, n+1), make([]float64, n+1), step}
	traded := slices.ContainsFunc(bars, func(b market.Bar) bool { return b.Volume > 0 })
	for i, b := range bars {
		// The constants keep a bar with no trade or no range apart from no bar.
		a.times[i], a.levels[i] = b.Time, math.Sqrt(b.Volume)+1e-3
		if !traded {
			a.levels[i] = math.Abs(b.High-b.Low)/b.Close + 1e-6
		}
	}
	limit := ninthDecile(a.levels)
	for i, v := range a.levels {
		if v > limit {
			v = limit
		}
		a.sum[i+1], a.squares[i+1] = a.sum[i]+v, a.squares[i]+v*v
	}
	return a
}

// ninthDecile is taken from a sample whose size is prime, so as not to keep step with the days.
func ninthDecile(x []float64) float64 {
	if len(x) == 0 {
		return 0
	}
	sample := make([]float64, min(len(x), 509))
	for i := range sample {
		sample[i] = x[i*len(x)/len(sample)]
	}
	slices.Sort(sample)
	return sample[len(sample)*9/10]
}

// between sums a running sum's terms over from ≤ time < to.
func (a *Activity) between(running []float64, from, to int64) float64 {
	i, _ := slices.BinarySearch(a.times, from)
	j, _ := slices.BinarySearch(a.times, to)
	return running[j] - running[i]
}

// at returns the level of the bar stamped t, or 0 if there is none.
func (a *Activity) at(t int64) float64 {
	if i, ok := slices.BinarySearch(a.times, t); ok {
		return a.levels[i]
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
	if len(a.times) == 0 || cal.SessionMinutes() > 23*60 {
		return nil
	}
	var near []market.Session
	for q, last := cal.QuarterOf(a.times[0]-day), cal.QuarterOf(a.times[len(a.times)-1]+day); q <= last; q = q.Next() {
		all, _ := cal.Sessions(q) // Years that the calendar does not know give no evidence.
		for _, s := range all {
			if a.between(a.sum, s.Open-day, s.Close+day) > 0 {
				near = append(near, s)
			}
		}
	}
	return near
}

// Step returns the commonest spacing of sorted bars in seconds, or 0 if they
// all have one time. The shorter spacing wins a tie.
func Step(bars []market.Bar) int64 {
	counts := map[int64]int{}
	var current int64
	run := 0
	for i := 1; i < len(bars); i++ {
		if d := bars[i].Time - bars[i-1].Time; d == current {
			run++
		} else if d > 0 {
			counts[current] += run
			current, run = d, 1
		}
	}
	counts[current] += run
	delete(counts, 0)
	var best int64
	for d, n := range counts {
		if n > counts[best] || n == counts[best] && d < best {
			best = d
		}
	}
	return best
}

// Votes counts the sessions that show each convention of stamping.
type Votes struct {
	Open, Close int
	// Unsure counts sessions that start late or quietly, and show nothing else.
	Unsure int
}

// Stamps tells whether the bars, whose times must be true, are stamped at their
// open or their close. A session stamped at the close has a bar at the closing
// time, and none or a quiet one at the opening time.
func (a *Activity) Stamps(cal *market.Calendar) Votes {
	var v Votes
	sessions := a.sessions(cal)
	if !a.holdsMostVolume(sessions) {
		return v
	}
	for _, s := range sessions {
		first, second := a.at(s.Open), a.at(s.Open+a.step)
		before, last := a.at(s.Open-a.step), a.at(s.Close)
		extended := a.between(a.sum, s.Open-hour, s.Open)+a.between(a.sum, s.Close+1, s.Close+hour) > 0
		switch {
		case first == 0 && second == 0:
		case second <= leap*first, last == 0 && a.at(s.Close-a.step) > 0 && (first == 0 || !extended):
			v.Open++
		case before > 0 && first/before > second/first: // The opening auction came late.
			v.Open++
		case first == 0 && last > 0, first > 0 && extended:
			v.Close++
		default:
			v.Unsure++
		}
	}
	return v
}

// ToOpen returns the time at which a bar opened, given the time at which it
// closed. A session's last bar may be shorter than step.
func ToOpen(closed, step int64, cal *market.Calendar) int64 {
	if s, ok := cal.SessionAt(closed - 1); ok && closed == s.Close && (s.Close-s.Open)%step != 0 {
		return closed - (s.Close-s.Open)%step
	}
	return closed - step
}
