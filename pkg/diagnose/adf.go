package diagnose

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"
)

// adf is the augmented Dickey–Fuller test with a constant and a trend: the t
// statistic of γ in
//
//	Δzₜ = α + βt + γzₜ₋₁ + Σ δⱼΔzₜ₋ⱼ + eₜ.
//
// It returns nil if zₜ₋₁ is collinear with the other terms, or if the fit is exact.
func adf(z []float64, m *memory) *Test {
	n := len(z) - 1
	lags := adfLags(n)
	rows := n - lags
	fit := regression{
		series: floats.SubTo(m.regressed[:n], z[1:], z[:n]),
		lags:   lags,
		before: [][]float64{m.ones[:rows], floats.Span(m.trend[:rows], -1, 1)},
		after:  [][]float64{z[lags:n]},
	}.solve()
	if fit.lastAliased || fit.rss == 0 {
		return nil
	}
	// The last column's effect is its coefficient over its standard error, times σ.
	t := fit.effects[len(fit.effects)-1] / math.Sqrt(fit.rss/float64(rows-fit.rank))
	return &Test{Statistic: t, P: adfP(t, n), Lags: lags}
}

// adfLags returns the largest k with k³ < n. That is tseries's trunc(n^(1/3)), whose
// floating-point power falls just short at a perfect cube.
func adfLags(n int) int {
	k := 0
	for (k+1)*(k+1)*(k+1) < n {
		k++
	}
	return k
}

// The quantiles of the Dickey–Fuller statistic with a trend, as tseries tabulates
// them: a row for each probability and a column for each sample size.
var (
	adfSizes         = []float64{25, 50, 100, 250, 500, 100000}
	adfProbabilities = []float64{0.01, 0.025, 0.05, 0.1, 0.9, 0.95, 0.975, 0.99}
	adfQuantiles     = [][]float64{
		{-4.38, -4.15, -4.04, -3.99, -3.98, -3.96},
		{-3.95, -3.80, -3.73, -3.69, -3.68, -3.66},
		{-3.60, -3.50, -3.45, -3.43, -3.42, -3.41},
		{-3.24, -3.18, -3.15, -3.13, -3.13, -3.12},
		{-1.14, -1.19, -1.22, -1.23, -1.24, -1.25},
		{-0.80, -0.87, -0.90, -0.92, -0.93, -0.94},
		{-0.50, -0.58, -0.62, -0.64, -0.65, -0.66},
		{-0.15, -0.24, -0.28, -0.31, -0.32, -0.33},
	}
)

func adfP(t float64, n int) float64 {
	quantiles := make([]float64, len(adfQuantiles))
	for i, bySize := range adfQuantiles {
		quantiles[i] = interpolate(adfSizes, bySize, float64(n))
	}
	return interpolate(quantiles, adfProbabilities, t)
}

// interpolate is linear between the points, and constant beyond them.
func interpolate(xs, ys []float64, x float64) float64 {
	var line interp.PiecewiseLinear
	_ = line.Fit(xs, ys) // Its error is always nil.
	return line.Predict(x)
}
