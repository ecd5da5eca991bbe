package fofr

import "gonum.org/v1/gonum/stat"

// memory returns measures 3 and 4: the mean w̄ of w under the density β̃(w), and
// its variance relative to that of a uniform density, U = σ²_w / (W²/12).
func (m marginals) memory() (wBar, u float64) {
	n := len(m.byLag)
	W := float64(n - 1)
	weights := make([]float64, n)
	for w, v := range m.byLag {
		weights[w] = trapezoid(w, n) * v
	}
	wBar, variance := stat.PopMeanVariance(span(n, 0, W), weights)
	return wBar, variance / (W * W / 12)
}
