package fofr

import (
	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/internal/five"
)

// The model's coefficients are the intercept's, then the surface's with the
// horizon running fastest.
const (
	interceptDim = 20
	marginDim    = five.N
	lagDim       = marginDim
	horizonDim   = marginDim
	surfaceDim   = lagDim * horizonDim
	modelDim     = interceptDim + surfaceDim
	nullDim      = 2 // No penalty reaches a constant intercept or a constant surface.
)

type (
	row   = five.Row
	block = five.Block
)

// bSplines evaluates m cubic B-splines at x, one point to a row. The knots
// are mgcv's: evenly spaced over [lo, hi] widened by 0.1% at each end.
func bSplines(x []float64, lo, hi float64, m int) *mat.Dense {
	pad := (hi - lo) / 1000
	step := (hi - lo + 2*pad) / float64(m-3)
	b := mat.NewDense(len(x), m, nil)
	for i, v := range x {
		at := (v - lo + pad) / step
		first := int(at)
		t := at - float64(first)
		u := 1 - t
		copy(b.RawRowView(i)[first:], []float64{
			u * u * u / 6,
			(4 - 3*t*t*(1+u)) / 6,
			(4 - 3*u*u*(1+t)) / 6,
			t * t * t / 6,
		})
	}
	return b
}

// differences returns D, the first differences of m coefficients. A spline's
// penalty is DᵀD.
func differences(m int) *mat.Dense {
	d := mat.NewDense(m-1, m, nil)
	for i := range m - 1 {
		d.Set(i, i, -1)
		d.Set(i, i+1, 1)
	}
	return d
}

// valueBasis returns a margin of the surface at the whole numbers lo…hi, and
// its penalty. As in mgcv's te, the coefficients are the function's values at
// evenly spaced points: with G the B-splines there, B ← BG⁻¹ and D ← DG⁻¹.
func valueBasis(lo, hi int) (basis *mat.Dense, penalty *mat.SymDense) {
	a, b := float64(lo), float64(hi)
	toSplines := inverse(bSplines(span(marginDim, a, b), a, b, marginDim))
	basis = product(bSplines(span(hi-lo+1, a, b), a, b, marginDim), toSplines)
	return basis, gram(product(differences(marginDim), toSplines))
}

// A margin is a value basis rotated so that its penalty is diagonal. Its first
// function is the constant, whose penalty is exactly 0. The eigenvalues of an
// assembled penalty would lose all accuracy when the λ differ widely.
type margin struct {
	basis    *mat.Dense
	rotation *mat.Dense // Takes coefficients back to the value basis.
	penalty  []float64
}

func newMargin(lo, hi int) margin {
	basis, s := valueBasis(lo, hi)
	penalty, rotation := eigen(s)
	penalty[0] = 0
	return margin{product(basis, rotation), rotation, penalty}
}

// An interceptBasis spans β₀ on h = 1…H with functions that make both their
// Gram matrix and their penalty diagonal (the Demmler–Reinsch basis). The
// first is the constant.
type interceptBasis struct {
	basis   *mat.Dense
	gram    [interceptDim]float64
	penalty [interceptDim]float64 // Scaled to the trace of the B-splines' Gram matrix.
}

func newInterceptBasis(H int) interceptBasis {
	splines := bSplines(span(H, 1, float64(H)), 1, float64(H), interceptDim)
	g, s := gram(splines), gram(differences(interceptDim))
	s.ScaleSym(g.Trace()/s.Trace(), s)

	// G alone is singular when H < 20, so whiten by G + S, which never is.
	g.AddSym(g, s)
	whiten := inverseRoot(g)
	penalty, rotation := eigen(congruent(s, whiten))

	b := interceptBasis{basis: product(splines, product(whiten, rotation))}
	copy(b.penalty[1:], penalty[1:])
	for k := range b.gram {
		column := b.basis.ColView(k)
		b.gram[k] = mat.Dot(column, column)
	}
	return b
}

// trapezoid returns the weight of point i in the trapezoid rule on n points
// one unit apart.
func trapezoid(i, n int) float64 {
	if i == 0 || i == n-1 {
		return 0.5
	}
	return 1
}
