package fofr

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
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

func newLoadings(z, q [marginDim][]float64) (g loadings) {
	anchors, H := len(z[0]), len(q[0])
	tails := make([]row, H) // c_H first, to meet the oldest anchor.
	var tail row
	for i := range tails {
		for j := range tail {
			tail[j] += q[j][H-1-i]
		}
		tails[i] = tail
	}
	for i := range g {
		g[i] = make([]row, anchors+H-1)
		for t := range g[i] {
			oldest := t - H + 1
			from, to := max(oldest, 0), min(t+1, anchors)
			combine(g[i][t][:], z[i][from:to], tails[from-oldest:to-oldest])
		}
	}
	return g
}

// project returns Σ dₜ·gₜ.
func (g *loadings) project(returns []float64) []float64 {
	sum := make([]float64, surfaceDim)
	for i := range g {
		combine(sum[i*horizonDim:], returns, g[i])
	}
	return sum
}

// nullWeights returns the eigenvalues of Σ dₜ²·gₜgₜᵀ. If the past does not
// predict dₜ, the statistic tends to the sum of χ²₁ variables with these weights.
func (g *loadings) nullWeights(returns []float64) []float64 {
	cov := mat.NewSymDense(surfaceDim, nil)
	upper := cov.RawSymmetric().Data
	squares := floats.MulTo(make([]float64, len(returns)), returns, returns)
	weighted := make([]float64, len(returns))
	for a := range surfaceDim {
		for t, v := range squares {
			weighted[t] = v * g[a/horizonDim][t][a%horizonDim]
		}
		for i := a / horizonDim; i < lagDim; i++ {
			combine(upper[a*surfaceDim+i*horizonDim:], weighted, g[i])
		}
	}
	weights, _ := eigen(cov)
	return weights
}
