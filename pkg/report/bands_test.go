package report

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/mat"
)

// At these sizes every point of the coarse grids is a whole bar, so fofr's own
// grid gives the expected values.
func TestBandsAgreeWithTheFullGrid(t *testing.T) {
	s := newSampleFit(t, 3).fit.Surface
	s.W, s.H = 2*zeroLags, 2*zeroHorizons+1
	beta, se := s.Grid()
	bits, set := newBands().includeZero(s), 0
	for k := range zeroLags * zeroHorizons {
		w, h := 2*(k/zeroHorizons)+1, 2*(k%zeroHorizons)+1
		got, want := bits[k/8]>>(k%8)&1 == 1, math.Abs(beta.At(w, h)) <= 1.96*se.At(w, h)
		if got != want {
			t.Errorf("w = %d, h = %d: includes zero is %t, want %t", w, h+1, got, want)
		}
		if want {
			set++
		}
	}
	if set == 0 || set == zeroLags*zeroHorizons {
		t.Errorf("%d points include zero, so only one case was tried", set)
	}

	// β̄(h) = xᵀθ, where element i of x is the β̄(h) of a surface with θᵢ = 1 alone.
	s.H = errorPoints
	x, unit := mat.NewDense(errorPoints, len(s.Coef), nil), s
	for i := range s.Coef {
		unit.Coef = make([]float64, len(s.Coef))
		unit.Coef[i] = 1
		byHorizon, _ := unit.Marginals()
		x.SetCol(i, byHorizon)
	}
	cov := mat.NewDense(len(s.Coef), len(s.Coef), s.Cov)
	for h, got := range newBands().netError(s, lagIntegrals(s.W)) {
		if want := math.Sqrt(mat.Inner(x.RowView(h), cov, x.RowView(h))); !scalar.EqualWithinRel(got, want, 1e-9) {
			t.Errorf("h = %d: standard error %g, want %g", h+1, got, want)
		}
	}
}
