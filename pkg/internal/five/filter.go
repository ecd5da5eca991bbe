package five

import (
	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/internal/quad"
)

// A Filter correlates a series with five kernels at once:
//
//	out[k] = Σⱼ x[k+j]·kernel[j].
//
// A margin's splines have one inner knot, in the middle. So on each half of
// their range they, and their running sums, are polynomials of degree 4 at
// most, and the sum needs only five moments of x, which slide from one k to
// the next. The cost does not grow with the kernel's length.
type Filter [2]piece

// A piece is one half of a kernel: kernel[start+j][i] = Σₚ coef[p][i]·C(j,p).
type piece struct {
	start     int
	binomials []Row // C(j,p), for j up to and including the piece's length.
	coef      Block
}

// NewFilter returns the filter of kernels that are such polynomials.
func NewFilter(kernel []Row) Filter {
	half := len(kernel) / 2
	return Filter{newPiece(kernel[:half], 0), newPiece(kernel[half:], half)}
}

func newPiece(kernel []Row, start int) piece {
	n := len(kernel)
	c := make([]Row, n+1)
	c[0][0] = 1
	for j := range n {
		r := &c[j]
		c[j+1] = Row{1, r[1] + r[0], r[2] + r[1], r[3] + r[2], r[4] + r[3]}
	}

	// The kernel is a polynomial here, so this least-squares fit is exact. Its
	// columns are scaled to end at 1.
	terms := min(n, N)
	a, b := mat.NewDense(n, terms, nil), mat.NewDense(n, N, nil)
	for j := range kernel {
		for p := range terms {
			a.Set(j, p, c[j][p]/c[n-1][p])
		}
		b.SetRow(j, kernel[j][:])
	}
	var coef mat.Dense
	if err := coef.Solve(a, b); err != nil {
		panic("five: " + err.Error()) // The binomials have full rank.
	}
	out := piece{start: start, binomials: c}
	for p := range terms {
		for i := range N {
			out.coef[p][i] = coef.At(p, i) / c[n-1][p]
		}
	}
	return out
}

// Apply sets each out[k]. x must reach the end of the last one's window.
//
// It sums the moments afresh once in each length of a piece, so that rounding
// errors cannot build up. They slide forwards so that out[k] owes nothing, not
// even a rounding error, to any x beyond its window.
func (f *Filter) Apply(out []Row, x []float64) {
	clear(out)
	for i := range f {
		p := &f[i]
		n := len(p.binomials) - 1
		for first := 0; first < len(out); first += n {
			quad.Slide(out[first:min(first+n, len(out))], x[p.start+first:], p.binomials, &p.coef)
		}
	}
}

// An Integral integrates a window of W+1 values against five splines B on 0…W.
type Integral struct {
	filter Filter
	ends   [2]Row
	w      int
}

// NewIntegral returns the integral against the given splines.
func NewIntegral(splines []Row) Integral {
	W := len(splines) - 1
	return Integral{NewFilter(splines), [2]Row{splines[0], splines[W]}, W}
}

// Apply sets z = X diag(q) B, with trapezoid weights q and x[k:k+W+1] as row k of X.
func (g *Integral) Apply(z []Row, x []float64) {
	g.filter.Apply(z, x)
	for k := range z { // The filter gives the two ends a whole weight.
		r, a, b, oldest, newest := &z[k], &g.ends[0], &g.ends[1], 0.5*x[k], 0.5*x[k+g.w]
		r[0] = r[0] - oldest*a[0] - newest*b[0]
		r[1] = r[1] - oldest*a[1] - newest*b[1]
		r[2] = r[2] - oldest*a[2] - newest*b[2]
		r[3] = r[3] - oldest*a[3] - newest*b[3]
		r[4] = r[4] - oldest*a[4] - newest*b[4]
	}
}
