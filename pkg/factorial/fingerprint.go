package factorial

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Summarise returns the fingerprint that Analyse would, without fitting a model.
//
// A grand mean gives equal weight to each condition that holds data. In a balanced
// study it is the intercept of eq. (11). Unlike that intercept, it never
// extrapolates to a condition in which no asset crosses zero.
func Summarise(cells []Cell) Fingerprint {
	cells = filter(cells, Cell.usable)
	if len(cells) == 0 {
		return Fingerprint{}
	}
	n := float64(len(cells))
	u := make([]float64, len(cells))
	var above float64
	for i, c := range cells {
		u[i] = c.U
		if c.U > 1 {
			above++
		}
	}
	slices.Sort(u)

	f := Fingerprint{UMedian: new(u[(len(u)-1)/2]/2 + u[len(u)/2]/2), UAboveOne: new(above / n)}
	weights := conditionWeights(cells)
	for _, m := range Measures() {
		switch own := filter(cells, m.has); {
		case !m.PerCell():
			m.mean.set(&f, float64(len(filter(cells, Cell.crosses)))/n)
		case len(own) == len(cells):
			m.mean.set(&f, m.grandMean(cells, weights))
		case len(own) > 0:
			m.mean.set(&f, m.grandMean(own, conditionWeights(own)))
		}
	}
	return f
}

func (m Measure) grandMean(cells []Cell, weights []float64) float64 {
	y, _ := m.regressand(cells)
	return m.toShare(floats.Dot(weights, y), len(cells))
}

// conditionWeights returns weights that sum to 1, and to the same in each condition.
func conditionWeights(cells []Cell) []float64 {
	type condition struct{ quarter, timeframe, variant string }
	size := make(map[condition]int)
	for _, c := range cells {
		size[condition{c.Quarter, c.Timeframe, c.Variant}]++
	}
	weights := make([]float64, len(cells))
	for i, c := range cells {
		weights[i] = 1 / float64(len(size)*size[condition{c.Quarter, c.Timeframe, c.Variant}])
	}
	return weights
}
