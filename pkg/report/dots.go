package report

import (
	"math"
	"strconv"
)

// A dotPlot sets values and their intervals along one axis, a row to each. The
// page and the figures both draw it.
type dotPlot struct {
	Title, Gloss string
	axis
	Rows []dotRow
}

// A dotRow's marks are nil where they do not exist.
type dotRow struct {
	Label, Gloss     string
	Value, Low, High *float64
	Paper, Flat      *float64
	P                *float64
	// First marks the start of a group of rows.
	First bool
}

// Outside reports whether the value lies beyond its interval.
func (r dotRow) Outside() bool {
	return r.Value != nil && r.Low != nil && (*r.Value < *r.Low || *r.Value > *r.High)
}

// fit sets the axis so that it holds every mark.
func (p *dotPlot) fit() {
	var values []float64
	for _, r := range p.Rows {
		for _, v := range []*float64{r.Value, r.Low, r.High, r.Paper, r.Flat} {
			if v != nil {
				values = append(values, *v)
			}
		}
	}
	p.axis = newAxis(values)
}

// An axis runs from its first tick to its last.
type axis struct{ Ticks []tick }

type tick struct {
	Value float64
	Label string
}

// newAxis returns an axis that holds the values, with a few round ticks.
func newAxis(values []float64) axis {
	low, high := math.Inf(1), math.Inf(-1)
	for _, v := range values {
		low, high = min(low, v), max(high, v)
	}
	if len(values) == 0 {
		low, high = 0, 1
	}
	high = max(high, low+0.01)
	for exponent := int(math.Floor(math.Log10(high-low))) - 1; ; exponent++ {
		for _, multiple := range []float64{1, 2, 5} {
			step := multiple * math.Pow10(exponent)
			first, last := math.Floor(low/step), math.Ceil(high/step)
			if last-first > float64(min(5, 6+exponent)) && last-first > 2 { // Longer labels need more room.
				continue
			}
			var a axis
			for i := first; i <= last; i++ {
				a.Ticks = append(a.Ticks, tick{i * step, fixed(i*step, max(0, -exponent))})
			}
			return a
		}
	}
}

func (a axis) bounds() (low, high float64) { return a.Ticks[0].Value, a.Ticks[len(a.Ticks)-1].Value }

func (a axis) share(x float64) float64 {
	low, high := a.bounds()
	return (x - low) / (high - low)
}

// At returns x's distance from the start of the axis, in CSS.
func (a axis) At(x float64) string { return cssPercent(a.share(x)) }

// Rest returns x's distance from the end of the axis, in CSS.
func (a axis) Rest(x float64) string { return cssPercent(1 - a.share(x)) }

func cssPercent(share float64) string { return strconv.FormatFloat(100*share, 'f', 1, 64) + "%" }

// A track is one row with its axis.
type track struct {
	axis
	dotRow
}

// Tracks returns the rows, ready to be drawn one by one.
func (p dotPlot) Tracks() []track {
	return each(p.Rows, func(r dotRow) track { return track{p.axis, r} })
}
