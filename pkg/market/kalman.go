package market

import (
	"math"
	"slices"
)

// smooth estimates each bar's expected return from the known ones, with the
// Kalman smoother of the local level model
//
//	r[t] = μ[t] + e[t],  μ[t] = μ[t−1] + u[t],  Var u = q · Var e.
//
// The ratio q is the power of ten with the highest likelihood. Returns that
// are noise give a small q, and a level near their mean.
func smooth(h *history) []float64 {
	best, bestFit := 1e-8, math.Inf(1)
	level, variance := make([]float64, len(h.returns)), make([]float64, len(h.returns))
	for _, q := range []float64{1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1} {
		if fit := filter(h, q, level, variance); fit < bestFit {
			best, bestFit = q, fit
		}
	}
	return smoothWith(h, best)
}

// smoothWith runs the Rauch–Tung–Striebel smoother for a given q.
func smoothWith(h *history, q float64) []float64 {
	level, variance := make([]float64, len(h.returns)), make([]float64, len(h.returns))
	filter(h, q, level, variance)
	for t := len(level) - 2; t >= 0; t-- {
		level[t] += (level[t+1] - level[t]) / (1 + q/variance[t])
	}
	return level
}

// filter writes the mean of μ[t] given the returns up to t, and its variance in
// units of Var e. It returns −2 ln likelihood up to a constant, with Var e at
// its estimate: n ln(Σ v²/F) + Σ ln F, for prediction errors v of variance F.
func filter(h *history, q float64, level, variance []float64) float64 {
	first := slices.Index(h.known, true)
	mean, p := 0.0, math.Inf(1) // Nothing is known before the first return.
	var n, squares, logs float64
	for t, r := range h.returns {
		p += q
		if t == first {
			mean, p = r, 1
		} else if h.known[t] {
			v, f := r-mean, p+1
			n, squares, logs = n+1, squares+v*v/f, logs+math.Log(f)
			mean, p = mean+v*p/f, p/f
		}
		level[t], variance[t] = mean, p
	}
	return n*math.Log(squares) + logs
}
