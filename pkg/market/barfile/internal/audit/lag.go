package audit

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
)

// Returns are an asset's returns within bars, each over the ranges of the bars
// around it, so that no asset or hour outweighs the rest.
type Returns struct {
	asset  string
	step   int64
	slots  []int32 // a bar's time over step
	values []float32
}

// Thinning returns the n for which every nth week of so many bars is enough to compare assets.
func Thinning(bars int) int64 { return 1 + int64(bars)/(4<<20) }

// ReturnsOf takes the returns in every nth week.
func ReturnsOf(s market.Series, n int64) Returns {
	const week = 7 * 24 * 60 * 60
	size := len(s.Bars) / int(n)
	r := Returns{s.Asset, 60 * int64(s.Interval), make([]int32, 0, size), make([]float32, 0, size)}
	span := func(i int) float64 {
		b := &s.Bars[max(0, min(i, len(s.Bars)-1))]
		return math.Abs(b.High-b.Low) + math.Abs(b.Close-b.Open)
	}
	for i := range s.Bars {
		if b := &s.Bars[i]; b.Close != b.Open && (n == 1 || b.Time/week%n == 0) {
			v := (b.Close - b.Open) / (span(i-1) + 2*span(i) + span(i+1))
			r.slots, r.values = append(r.slots, int32(b.Time/r.step)), append(r.values, float32(v))
		}
	}
	return r
}

// A crowd is the sum of some assets' returns, by slot. It is kept in pages,
// since the slots may span decades.
type crowd map[int32]*[pageSize]float32

const pageBits, pageSize = 10, 1 << 10

func (c crowd) add(r Returns, sign float32) {
	var page *[pageSize]float32
	for i, slot := range r.slots {
		if i == 0 || slot>>pageBits != r.slots[i-1]>>pageBits {
			if page = c[slot>>pageBits]; page == nil {
				page = new([pageSize]float32)
				c[slot>>pageBits] = page
			}
		}
		page[slot&(pageSize-1)] += sign * r.values[i]
	}
}

// A match sums the products of an asset's returns with a crowd's.
type match struct{ n, sum, own, others float64 }

// z is the size of their correlation in standard errors, by Fisher's transform.
func (m match) z() float64 {
	return math.Sqrt(max(0, m.n-3)) * math.Atanh(min(0.999, math.Abs(m.sum)/math.Sqrt(m.own*m.others+1e-9)))
}

// match pairs the returns from one index to another with the crowd's lag bars later.
func (c crowd) match(r Returns, from, to int, lag int32) (m match) {
	var page *[pageSize]float32
	at := int32(math.MinInt32)
	for i := from; i < to; i++ {
		slot := r.slots[i] + lag
		if slot>>pageBits != at {
			at = slot >> pageBits
			page = c[at]
		}
		if page == nil {
			continue
		}
		// Assets that have left the crowd leave rounding errors behind.
		if x, y := float64(r.values[i]), float64(page[slot&(pageSize-1)]); math.Abs(y) > 1e-5 {
			m = match{m.n + 1, m.sum + x*y, m.own + x*x, m.others + y*y}
		}
	}
	return m
}

// best returns the lag at which the returns match the crowd's, if it is beyond
// chance in so many tests and twice as good as any other. A thin stock follows
// the market late, but still matches it about as well at once.
func (c crowd) best(r Returns, from, to, tests int) (lag int32, z float64) {
	lags := []int32{0, -1, 1}
	if hour := int32(3600 / r.step); hour > 1 {
		lags = append(lags, -hour, hour)
	}
	matches := make([]match, len(lags))
	best := 0
	for i, lag := range lags {
		if matches[i] = c.match(r, from, to, lag); matches[i].sum > matches[best].sum {
			best = i
		}
	}
	rival := math.Abs(matches[0].sum)
	if best == 0 {
		rival = max(matches[1].sum, matches[2].sum)
	}
	if z = matches[best].z(); z < math.Sqrt(2*math.Log(200*float64(tests))) || matches[best].sum < 2*rival {
		return 0, 0
	}
	return lags[best], z
}

// Shift returns how many bars later the peers have r's returns, if that shows.
func Shift(r Returns, peers []Returns) (lag int, shown bool) {
	c := crowd{}
	for _, p := range peers {
		c.add(p, 1)
	}
	bars, z := c.best(r, 0, len(r.slots), 1)
	return int(bars), z > 0
}

// Lags finds the assets whose returns match those of the others with their
// interval better at another time than at their own.
func Lags(all []Returns) map[string]Finding {
	slices.SortFunc(all, func(a, b Returns) int { return cmp.Compare(a.asset, b.asset) })
	byStep := map[int64][]Returns{}
	for _, r := range all {
		byStep[r.step] = append(byStep[r.step], r)
	}
	findings := map[string]Finding{}
	for group := range maps.Values(byStep) {
		if len(group) > 1 {
			findLags(group, findings)
		}
	}
	return findings
}

func findLags(group []Returns, findings map[string]Finding) {
	c := crowd{}
	for _, r := range group {
		c.add(r, 1)
	}
	type suspect struct {
		Returns
		z float64
	}
	var suspects []suspect
	for _, r := range group {
		c.add(r, -1)
		if _, z := c.judge(r, len(group)); z > 0 {
			suspects = append(suspects, suspect{r, z})
		}
		c.add(r, 1)
	}
	// One asset that is out of step makes its closest peer seem so too. The
	// plainest case leaves the crowd first, and the rest are judged without it.
	slices.SortStableFunc(suspects, func(a, b suspect) int { return cmp.Compare(b.z, a.z) })
	for _, s := range suspects {
		c.add(s.Returns, -1)
		text, z := c.judge(s.Returns, len(group))
		if z > 0 {
			findings[s.asset] = Finding{Shifted, text}
		}
		if z == 0 || len(group) == 2 { // Of two, either may be the wrong one.
			c.add(s.Returns, 1)
		}
	}
}

// judge tests all of an asset's returns, and then each stretch of about a month.
func (c crowd) judge(r Returns, assets int) (text string, z float64) {
	const days = 28
	lag, z := c.best(r, 0, len(r.slots), assets)
	where := ""
	if stretch := max(int32(days*24*60*60/r.step), 250); lag == 0 && len(r.slots) > 0 {
		tests := 10 * assets * int(1+(r.slots[len(r.slots)-1]-r.slots[0])/stretch)
		var off streak
		for from, to := 0, 0; from < len(r.slots); from = to {
			to, _ = slices.BinarySearch(r.slots, r.slots[from]+stretch)
			own, ownZ := c.best(r, from, to, tests)
			if off.add(own != 0, int64(r.slots[from])*r.step, int64(r.slots[to-1])*r.step); own != 0 && (lag == 0 || ownZ > z) {
				lag, z = own, ownZ
			}
		}
		date := func(unix int64) string { return time.Unix(unix, 0).UTC().Format(time.DateOnly) }
		where = fmt.Sprintf("from about %s to %s, ", date(off.from), date(off.to))
	}
	if lag == 0 {
		return "", 0
	}
	distance, setting, way := "one bar", "input.stamp", "later"
	if lag*lag > 1 {
		distance, setting = "an hour", "--timezone"
	}
	if lag < 0 {
		way = "earlier"
	}
	return fmt.Sprintf("%sreturns match the other assets' better when moved %s %s, so the times are likely off, which spoils every comparison; "+
		"convert these files apart with the right %s", where, distance, way, setting), z
}
