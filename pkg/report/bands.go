package report

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/fofr"
)

const (
	// The zero grid has a point at the centre of each of zeroLags × zeroHorizons tiles.
	zeroLags, zeroHorizons = 20, 12
	// errorPoints is the number of horizons at which the net effect's error is given.
	errorPoints = 33
	// z95 is the half-width of a 95% band, in standard errors.
	z95 = 1.96
)

// bands evaluates the paper's standard errors on coarse grids, since a surface's
// covariance is too large to put in the page.
type bands struct {
	lags, horizons, errors *mat.Dense
}

func newBands() bands {
	return bands{unitBasis(2 * zeroLags), unitBasis(2 * zeroHorizons), unitBasis(errorPoints - 1)}
}

// lagIntegrals returns ∫ bw(w) dw for each lag spline, by trapezoids on whole bars.
func lagIntegrals(W int) []float64 {
	basis, integrals := unitBasis(W), make([]float64, splines)
	for j := range integrals {
		spline := mat.Col(nil, j, basis)
		integrals[j] = floats.Sum(spline) - (spline[0]+spline[W])/2
	}
	return integrals
}

// netError returns the standard error of β̄(h) = ∫ β(w,h) dw, from h = 1 to H.
func (b bands) netError(s fofr.Surface, integrals []float64) []float64 {
	net, errors := newSlice(s, integrals), make([]float64, errorPoints)
	for i := range errors {
		_, errors[i] = net.at(b.errors.RawRowView(i))
	}
	return errors
}

// includeZero returns a bit for each point of the zero grid, horizon fastest and
// lowest bit first. It is set where |β| ≤ 1.96 standard errors.
func (b bands) includeZero(s fofr.Surface) []byte {
	bits := make([]byte, zeroLags*zeroHorizons/8)
	for i := range zeroLags {
		curve := newSlice(s, b.lags.RawRowView(2*i+1))
		for j := range zeroHorizons {
			if beta, se := curve.at(b.horizons.RawRowView(2*j + 1)); math.Abs(beta) <= z95*se {
				k := i*zeroHorizons + j
				bits[k/8] |= 1 << (k % 8)
			}
		}
	}
	return bits
}

// splines is the size of each margin's basis.
const splines = 5

// A slice is the curve aᵀ·Θ·bh(h) for weights a on the lag splines, with the
// covariance of its coefficients.
type slice struct {
	coef [splines]float64
	cov  [splines][splines]float64
}

func newSlice(s fofr.Surface, a []float64) (c slice) {
	for p, theta := range s.Coef {
		c.coef[p%splines] += a[p/splines] * theta
		for q, v := range s.Cov[p*len(s.Coef):][:len(s.Coef)] {
			c.cov[p%splines][q%splines] += a[p/splines] * a[q/splines] * v
		}
	}
	return c
}

func (c *slice) at(bh []float64) (value, se float64) {
	var variance float64
	for i, x := range bh {
		value += x * c.coef[i]
		variance += x * floats.Dot(c.cov[i][:], bh)
	}
	return value, math.Sqrt(max(variance, 0))
}
