package fofr

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/internal/five"
	"github.com/topogrid/topogrid/pkg/internal/quad"
)

// loadings say how each one-bar return dₜ enters the regression, through all
// the anchors whose horizons cover it. With Z̃ the centred, orthonormal windows
// and Q the orthonormal horizon basis,
//
//	Z̃ᵀYQ = Σₜ dₜ·gₜ,  gₜ = Σⱼ Z̃[t−j] ⊗ cⱼ,  cⱼ = Σ_{h≥j} Q[h].
//
// On the right each return appears once, which is the idea of Hodrick (1992).
// The robust test's statistic is the squared norm of that sum.
//
// Element [i][t] is the part of gₜ that belongs to column i of Z̃.
type loadings [lagDim][]row

// newTails returns the filter whose kernel is c.
func newTails(q [marginDim][]float64) five.Filter {
	H := len(q[0])
	tails := make([]row, H) // c_H first, to meet the oldest anchor.
	var tail row
	for i := range tails {
		for j := range tail {
			tail[j] += q[j][H-1-i]
		}
		tails[i] = tail
	}
	return five.NewFilter(tails)
}

func (f *frame) newLoadings(z [marginDim][]float64, m *memory) (g loadings) {
	returns := len(z[0]) + f.h - 1
	padded := make([]float64, returns+f.h-1) // The first and last returns have fewer anchors.
	for i := range g {
		copy(padded[f.h-1:], z[i])
		g[i] = resize(&m.loadings[i], returns)
		f.tails.Apply(g[i], padded)
	}
	return g
}

// project returns Σ dₜ·gₜ.
func (g *loadings) project(returns []float64) []float64 {
	sum := make([]float64, surfaceDim)
	for i := range g {
		*(*row)(sum[i*horizonDim:]) = five.Combine(returns, g[i])
	}
	return sum
}

// nullWeights returns the eigenvalues of Σ dₜ²·gₜgₜᵀ. If the past does not
// predict dₜ, the statistic tends to the sum of χ²₁ variables with these weights.
func (g *loadings) nullWeights(returns []float64) []float64 {
	cov := mat.NewSymDense(surfaceDim, nil)
	upper := cov.RawSymmetric().Data
	squares := floats.MulTo(make([]float64, len(returns)), returns, returns)
	for i := range g {
		for k := i; k < lagDim; k++ {
			var b block
			quad.AddCross(&b, squares, g[i], g[k])
			for j := range b {
				copy(upper[(i*horizonDim+j)*surfaceDim+k*horizonDim:], b[j][:])
			}
		}
	}
	return decompose(cov, false).Values(nil)
}
