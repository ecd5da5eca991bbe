package fofr

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/internal/five"
	"github.com/topogrid/topogrid/pkg/internal/measure"
)

// Measures are the paper's five summaries of a surface's shape. H50, WBar and
// HStar are in bars.
type Measures struct {
	Delta   float64 `json:"delta"`   // The share of the effect in the first quarter of the horizon.
	H50     float64 `json:"h50"`     // The horizon by which half the effect has come.
	WBar    float64 `json:"w_bar"`   // The effect's centre of mass in the window.
	U       float64 `json:"u"`       // Its spread there: 1 if uniform, up to 3 if all at the ends.
	HStar   float64 `json:"h_star"`  // The first horizon where the effect changes sign, or 0.
	Crosses bool    `json:"crosses"` // Whether it changes sign.

	Added Added `json:"added,omitzero"`
}

// FlatMeasures returns the measures of a constant surface, the baseline for
// reading a fitted one. Horizons start at 1, so its Delta is (H/4 − 1)/(H − 1),
// not ¼. W and H must pass [Check].
func FlatMeasures(W, H int) Measures {
	one := []float64{1}
	return marginals{byHorizon: slices.Repeat(one, H), byLag: slices.Repeat(one, W+1)}.measures()
}

// marginals are the two curves from which every measure is taken. All
// integrals are by trapezoids on whole bars.
type marginals struct {
	byHorizon []float64 // β̄(h) = ∫ β(w,h) dw for h = 1…H, eq. (7)
	byLag     []float64 // β̃(w) = ∫ |β(w,h)| dh for w = 0…W, eq. (8)
}

func (m marginals) measures() (out Measures) {
	out.Delta, out.H50 = m.persistence()
	out.WBar, out.U = m.memory()
	out.HStar, out.Crosses = m.reversal()
	for i, added := range measure.Added {
		out.Added = out.Added.With(i, added.Share(m.byHorizon, m.byLag))
	}
	return out
}

// newMarginals integrates the surface curves·pointsᵀ without storing it. Row w
// of curves holds β(w,·) in the horizon basis.
func newMarginals(curves *mat.Dense, points []row) marginals {
	lags := curves.RawMatrix().Rows
	m := marginals{byHorizon: make([]float64, len(points)), byLag: make([]float64, lags)}
	var net row
	for w := range lags {
		curve := (*row)(curves.RawRowView(w))
		five.AddScaled(&net, trapezoid(w, lags), curve)
		var sum float64
		for h := range points {
			sum += trapezoid(h, len(points)) * math.Abs(five.Dot(curve, &points[h]))
		}
		m.byLag[w] = sum
	}
	for h := range points {
		m.byHorizon[h] = five.Dot(&net, &points[h])
	}
	return m
}
