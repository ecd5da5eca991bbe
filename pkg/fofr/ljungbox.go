package fofr

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/topogrid/topogrid/pkg/internal/five"
)

const ljungBoxLags = 20

// meanResiduals returns each anchor's residual averaged over the horizons,
// less the mean over all anchors. That removes the intercept too.
func (d *Design) meanResiduals(e *estimate) []float64 {
	horizonMean := meanOf(five.RowsOf(d.horizon.basis))
	var effect row
	mat.NewVecDense(lagDim, effect[:]).MulVec(e.surface(), mat.NewVecDense(horizonDim, horizonMean[:]))
	residuals := make([]float64, d.anchors)
	for k, sum := range e.y.anchorSums {
		residuals[k] = sum/float64(d.h) - five.Dot(&d.z[k], &effect)
	}
	floats.AddConst(-stat.Mean(residuals, nil), residuals)
	return residuals
}

// ljungBox returns the p-value of Q = n(n+2) Σ ρₖ²/(n−k) under χ²₂₀, where ρₖ
// is the autocorrelation at lag k of x, which has mean 0.
func ljungBox(x []float64) float64 {
	n, total := len(x), floats.Dot(x, x)
	if total == 0 {
		return 1
	}
	var q float64
	for k := 1; k <= ljungBoxLags; k++ {
		rho := floats.Dot(x[k:], x[:n-k]) / total
		q += rho * rho / float64(n-k)
	}
	return distuv.ChiSquared{K: ljungBoxLags}.Survival(float64(n) * float64(n+2) * q)
}
