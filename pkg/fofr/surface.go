package fofr

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/internal/five"
)

// A Surface is a fitted β(w,h) with its intercept, in a form fit for storage.
// w = 0 is the oldest score of a window, and w = W the anchor's own. Its
// methods panic unless it is as [Fit] returned it.
type Surface struct {
	W int `json:"w"`
	H int `json:"h"`

	// Intercept holds β₀(h) for h = 1…H.
	Intercept []float64 `json:"intercept"`
	// Coef holds β at 5 × 5 evenly spaced points of [0, W] × [1, H], with h
	// running fastest. They are its coefficients in [Surface.Bases].
	Coef []float64 `json:"coef"`
	// Cov is the 25 × 25 covariance of Coef under independent residuals.
	Cov []float64 `json:"cov"`
}

// Bases returns the lag basis at w = 0…W and the horizon basis at h = 1…H, one
// point to a row. With Coef as a 5 × 5 matrix Θ, the surface is bw·Θ·bhᵀ.
func (s Surface) Bases() (bw, bh *mat.Dense) {
	bw, _ = valueBasis(0, s.W)
	bh, _ = valueBasis(1, s.H)
	return bw, bh
}

func (s Surface) coef() *mat.Dense {
	return mat.NewDense(lagDim, horizonDim, s.Coef)
}

// Grid returns β(w,h) and its standard error at row w and column h−1. The
// errors are the paper's, √(xᵀ·Cov·x) with x = bw[w] ⊗ bh[h]. They ignore the
// overlap of returns, and so understate the uncertainty.
func (s Surface) Grid() (beta, se *mat.Dense) {
	bw, bh := s.Bases()
	beta = expand(five.RowsOf(product(bw, s.coef())), bh)
	se = mat.NewDense(s.W+1, s.H, nil)
	horizons := five.RowsOf(bh)
	for w, lag := range five.RowsOf(bw) {
		var cov block // Of the curve β(w,·), in the horizon basis.
		for a := range surfaceDim {
			for i, v := range lag {
				five.AddScaled(&cov[a%horizonDim], lag[a/horizonDim]*v, (*row)(s.Cov[a*surfaceDim+i*horizonDim:]))
			}
		}
		out := se.RawRowView(w)
		for h := range horizons {
			b := &horizons[h]
			x := row{five.Dot(&cov[0], b), five.Dot(&cov[1], b), five.Dot(&cov[2], b), five.Dot(&cov[3], b), five.Dot(&cov[4], b)}
			if variance := five.Dot(&x, b); variance > 0 {
				out[h] = math.Sqrt(variance)
			}
		}
	}
	return beta, se
}

// Marginals returns the net effect β̄(h) of eq. (7) for h = 1…H, and the
// absolute effect β̃(w) of eq. (8) for w = 0…W.
func (s Surface) Marginals() (byHorizon, byLag []float64) {
	bw, bh := s.Bases()
	m := newMarginals(product(bw, s.coef()), five.RowsOf(bh))
	return m.byHorizon, m.byLag
}

// Forecast applies eq. (6) to a series of scores. Row i, column h−1 is the
// expected log return, intercept included, from snapshot W+i to h bars later.
// It uses no score after snapshot W+i. There is a row for every snapshot from W
// to the last; with W scores or fewer, Forecast returns an empty matrix.
func (s Surface) Forecast(score []float64) *mat.Dense {
	if len(score) <= s.W {
		return new(mat.Dense)
	}
	bw, bh := s.Bases()
	effect, coef := five.NewIntegral(five.RowsOf(product(bw, s.coef()))), make([]row, len(score)-s.W)
	effect.Apply(coef, score)
	curves := expand(coef, bh)
	for i := range coef {
		floats.Add(curves.RawRowView(i), s.Intercept)
	}
	return curves
}

// expand returns coef·basisᵀ: each row of coefficients as a curve.
func expand(coef []row, basis *mat.Dense) *mat.Dense {
	points := five.RowsOf(basis)
	curves := mat.NewDense(len(coef), len(points), nil)
	for i, c := range coef {
		curve := curves.RawRowView(i)
		for h := range points {
			curve[h] = five.Dot(&c, &points[h])
		}
	}
	return curves
}
