package fofr

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A response holds what a fit needs of Y[k,h] = ln P[k+h] − ln P[k]. All of it
// comes from the one-bar returns in time proportional to their number; Y
// itself is never formed.
type response struct {
	shocks     []float64 // One-bar returns from the first anchor on, less their mean.
	anchorSums []float64 // Y·1
	sumSquares float64   // ‖Y‖²
	count      float64   // N, the size of Y

	// With ȳ the mean of Y over anchors:
	intercept [interceptDim]float64 // B₀ᵀȳ
	horizon   row                   // B_hᵀȳ
	surface   [surfaceDim]float64   // (Z − 1·zMeanᵀ)ᵀ Y B_h

	statistic float64 // ‖Z̃ᵀYQ‖², of the robust test
}

func (d *Design) newResponse(closes []float64) (*response, error) {
	if want := d.anchors + d.w + d.h; len(closes) != want {
		return nil, fmt.Errorf("there are %d closes for %d scores; give one close for each snapshot", len(closes), want)
	}
	returns, err := logReturns(closes, d.w)
	if err != nil {
		return nil, err
	}
	return d.respond(returns), nil
}

// respond takes over returns, which start at the first anchor.
func (d *Design) respond(returns []float64) *response {
	y := &response{count: float64(d.anchors) * float64(d.h)}
	y.anchorSums, y.sumSquares = sumByAnchor(returns, d.h)

	mean := mat.NewVecDense(d.h, meanByHorizon(returns, d.h))
	mat.NewVecDense(interceptDim, y.intercept[:]).MulVec(d.intercept.basis.T(), mean)
	mat.NewVecDense(horizonDim, y.horizon[:]).MulVec(d.horizon.basis.T(), mean)

	var projection []float64
	projection, y.statistic = d.project(returns)
	y.shocks = returns
	mat.NewDense(lagDim, horizonDim, y.surface[:]).Mul(
		product(d.zRoot.T(), mat.NewDense(lagDim, horizonDim, projection)), d.hRoot)
	return y
}

// project returns Z̃ᵀYQ and its squared norm. It takes their mean from returns,
// which changes neither, as Z̃ is centred.
func (d *Design) project(returns []float64) (projection []float64, statistic float64) {
	floats.AddConst(-floats.Sum(returns)/float64(len(returns)), returns)
	projection = d.loadings.project(returns)
	return projection, floats.Dot(projection, projection)
}

// logReturns returns ln P[t] − ln P[t−1] for every t after first.
func logReturns(closes []float64, first int) ([]float64, error) {
	for k, p := range closes {
		if !(p > 0) || math.IsInf(p, 0) {
			return nil, fmt.Errorf("the close is %g at snapshot %d, but a log return needs a finite price above 0; "+
				"correct that bar", p, k)
		}
	}
	returns := make([]float64, len(closes)-first-1)
	previous := math.Log(closes[first])
	for t, p := range closes[first+1:] {
		level := math.Log(p)
		returns[t], previous = level-previous, level
	}

	const rounding = 1e-13 // The error of a difference of two log prices is below this.
	switch lo, hi := floats.Min(returns), floats.Max(returns); {
	case max(-lo, hi) < rounding:
		return nil, fmt.Errorf("the close is constant at %g, so there are no returns to explain; "+
			"check the asset's bars, or leave it out", closes[first])
	case hi-lo < rounding:
		return nil, errors.New("the close changes at a constant rate, so there is nothing for the score to explain; " +
			"check the asset's bars, or leave it out")
	}
	return returns, nil
}

// sumByAnchor returns the sum of each row of Y, and ‖Y‖². It slides one row
// back in time, by Y[k,h] = r[k] + Y[k+1,h−1]. Every term has the size of a
// return, where running sums of log prices would cancel.
func sumByAnchor(returns []float64, H int) (sums []float64, sumSquares float64) {
	sums = make([]float64, len(returns)-H+1)
	var last, sum, squares float64 // Y[k,H], Σ Y[k,h] and Σ Y[k,h]²
	for k := len(returns) - 1; k >= 0; k-- {
		if k+H < len(returns) {
			sum -= last
			squares -= last * last
			last -= returns[k+H]
		}
		r, terms := returns[k], float64(min(H, len(returns)-k))
		squares += r * (2*sum + terms*r)
		sum += terms * r
		last += r
		if k < len(sums) {
			sums[k] = sum
			sumSquares += squares
		}
	}
	return sums, sumSquares
}

// meanByHorizon returns the mean of each column of Y.
func meanByHorizon(returns []float64, H int) []float64 {
	n := len(returns) - H + 1
	means := make([]float64, H)
	step := floats.Sum(returns[:n]) // Σ Y[k,h] − Y[k,h−1] over the anchors
	means[0] = step / float64(n)
	for h := 1; h < H; h++ {
		step += returns[n+h-1] - returns[h-1]
		means[h] = means[h-1] + step/float64(n)
	}
	return means
}
