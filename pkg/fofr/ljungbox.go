package fofr

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/topogrid/topogrid/pkg/internal/five"
	"github.com/topogrid/topogrid/pkg/internal/numeric"
)

const ljungBoxLags = 20

// ljungBox tests each anchor's residual, averaged over the horizons, for
// autocorrelation. Centring the residuals removes the intercept too.
func (d *Design) ljungBox(e *estimate) float64 {
	horizonMean := meanOf(d.horizons)
	var effect row
	mat.NewVecDense(lagDim, effect[:]).MulVec(e.surface(), mat.NewVecDense(horizonDim, horizonMean[:]))
	residuals := make([]float64, d.anchors)
	for k, sum := range e.y.anchorSums {
		residuals[k] = sum/float64(d.h) - five.Dot(&d.z[k], &effect)
	}
	floats.AddConst(-stat.Mean(residuals, nil), residuals)
	_, p := numeric.LjungBox(residuals, ljungBoxLags)
	return p
}
