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
	crossing := filter(cells, Cell.crosses)
	n, weights := float64(len(cells)), conditionWeights(cells)

	u := make([]float64, len(cells))
	var above float64
	for i, c := range cells {
		u[i] = c.U
		if c.U > 1 {
			above++
		}
	}
	slices.Sort(u)

	return Fingerprint{
		Delta:     delta.grandMean(cells, weights),
		H50:       h50.grandMean(cells, weights),
		WBar:      wBar.grandMean(cells, weights),
		U:         uniformity.grandMean(cells, weights),
		Crossing:  new(float64(len(crossing)) / n),
		HStar:     hStar.grandMean(crossing, conditionWeights(crossing)),
		UMedian:   new(u[(len(u)-1)/2]/2 + u[len(u)/2]/2),
		UAboveOne: new(above / n),
	}
}

func (m measure) grandMean(cells []Cell, weights []float64) *float64 {
	if len(cells) == 0 {
		return nil
	}
	y, _ := m.regressand(cells)
	return new(m.toShare(floats.Dot(weights, y), len(cells)))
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
