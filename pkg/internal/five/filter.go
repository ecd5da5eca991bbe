package five

import "gonum.org/v1/gonum/mat"

// A Filter correlates a series with five kernels at once:
//
//	out[k] = Σⱼ x[k+j]·kernel[j].
//
// A margin's splines have one inner knot, in the middle. So on each half of
// their range they, and their running sums, are polynomials of degree 4 at
// most, and the sum needs only five moments of x, which slide from one k to
// the next. The cost does not grow with the kernel's length.
type Filter [2]piece

// A piece is one half of a kernel: kernel[start+j][i] = Σₚ coef[i][p]·C(j,p).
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
			out.coef[i][p] = coef.At(p, i) / c[n-1][p]
		}
	}
	return out
}

// Apply returns out[k] for every k at which the kernel lies within x.
func (f *Filter) Apply(x []float64) []Row {
	length := f[1].start + len(f[1].binomials) - 1
	out := make([]Row, len(x)-length+1)
	for i := range f {
		f[i].addTo(out, x[f[i].start:])
	}
	return out
}

// addTo slides the moments mₚ = Σⱼ C(j,p)·x[k+j] from each k to the next, by
// Pascal's rule. It sums them afresh once in each length of the piece, so that
// rounding errors cannot build up. It runs forwards so that out[k] owes nothing,
// not even a rounding error, to any x beyond its window.
func (p *piece) addTo(out []Row, x []float64) {
	n := len(p.binomials) - 1
	end := &p.binomials[n]
	for first := 0; first < len(out); first += n {
		m := Combine(x[first:], p.binomials[:n])
		p.coef.AddMul(&out[first], 1, &m)
		for k := first + 1; k < min(first+n, len(out)); k++ {
			entering := x[k+n-1]
			m[0] += entering - x[k-1]
			m[1] += entering*end[1] - m[0]
			m[2] += entering*end[2] - m[1]
			m[3] += entering*end[3] - m[2]
			m[4] += entering*end[4] - m[3]
			p.coef.AddMul(&out[k], 1, &m)
		}
	}
}

// Integrate returns Z = X diag(q) B, with trapezoid weights q: for each run of
// W+1 values of x, its integral against each of five splines B on 0…W.
func Integrate(x []float64, splines []Row) []Row {
	W, f := len(splines)-1, NewFilter(splines)
	z := f.Apply(x)
	for k := range z { // The filter gives the two ends a whole weight.
		AddScaled(&z[k], -0.5*x[k], &splines[0])
		AddScaled(&z[k], -0.5*x[k+W], &splines[W])
	}
	return z
}
