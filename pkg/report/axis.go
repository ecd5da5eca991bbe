package report

import (
	"math"
	"strconv"
)

// An axis runs from low to high.
type axis struct {
	low, high float64
	Ticks     []tick
}

type tick struct {
	Value float64
	Label string
}

// newAxis returns an axis that holds the values, and ends at round ticks.
func newAxis(values ...float64) axis {
	low, high := math.Inf(1), math.Inf(-1)
	for _, v := range values {
		low, high = min(low, v), max(high, v)
	}
	if len(values) == 0 || low == 0 && high == 0 {
		low, high = 0, 1
	}
	high = max(high, low+0.01*math.Abs(low)) // A narrower axis would need long labels.
	for exponent := int(math.Floor(math.Log10(high-low))) - 1; ; exponent++ {
		for _, multiple := range []float64{1, 2, 5} {
			step := multiple * math.Pow10(exponent)
			first, last := math.Floor(low/step), math.Ceil(high/step)
			if last-first > float64(min(5, 6+exponent)) && last-first > 2 { // Longer labels need more room.
				continue
			}
			a := axis{low: first * step, high: last * step}
			for i := first; i <= last; i++ {
				a.Ticks = append(a.Ticks, tick{i * step, fixed(i*step, max(0, -exponent))})
			}
			return a
		}
	}
}

// barAxis counts bars, with ticks at its ends and its middle.
func barAxis(first, last int) axis {
	a := axis{low: float64(first), high: float64(max(last, first+1))}
	for _, bar := range []int{first, (first + last) / 2, last} {
		if n := len(a.Ticks); n == 0 || a.Ticks[n-1].Value < float64(bar) {
			a.Ticks = append(a.Ticks, tick{float64(bar), count(bar)})
		}
	}
	return a
}

// namedAxis sets names at 0, 1, 2 and so on, and shows at most the given number.
func namedAxis(names []string, most int) axis {
	a := axis{low: -0.5, high: float64(len(names)) - 0.5}
	for i := 0; i < len(names); i += (len(names) + most - 1) / most {
		a.Ticks = append(a.Ticks, tick{float64(i), names[i]})
	}
	return a
}

func (a axis) share(x float64) float64 { return (x - a.low) / (a.high - a.low) }

func (a axis) value(share float64) float64 { return a.low + share*(a.high-a.low) }

// At returns x's distance from the start of the axis, in CSS.
func (a axis) At(x float64) string { return cssPercent(a.share(x)) }

// Rest returns x's distance from the end of the axis, in CSS.
func (a axis) Rest(x float64) string { return cssPercent(1 - a.share(x)) }

// Widest returns the length of the longest label.
func (a axis) Widest() (n int) {
	for _, t := range a.Ticks {
		n = max(n, len([]rune(t.Label)))
	}
	return n
}

func cssPercent(share float64) string { return strconv.FormatFloat(100*share, 'f', 1, 64) + "%" }
