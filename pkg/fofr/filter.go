package fofr

import "gonum.org/v1/gonum/mat"

// A filter correlates a series with five kernels at once:
//
//	out[k] = Σⱼ x[k+j]·kernel[j].
//
// A margin's splines have one inner knot, in the middle. So on each half of
// their range they, and their running sums, are polynomials of degree 4 at
// most, and the sum needs only five moments of x, which slide from one k to
// the next. The cost does not grow with the kernel's length.
type filter [2]piece

// A piece is one half of a kernel: kernel[start+j][i] = Σₚ coef[i][p]·C(j,p).
type piece struct {
	start     int
	binomials []row // C(j,p), for j up to and including the piece's length.
	coef      block
}

func newFilter(kernel []row) filter {
	half := len(kernel) / 2
	return filter{newPiece(kernel[:half], 0), newPiece(kernel[half:], half)}
}

func newPiece(kernel []row, start int) piece {
	n := len(kernel)
	c := make([]row, n+1)
	c[0][0] = 1
	for j := range n {
		r := &c[j]
		c[j+1] = row{1, r[1] + r[0], r[2] + r[1], r[3] + r[2], r[4] + r[3]}
	}

	// The kernel is a polynomial here, so this least-squares fit is exact. Its
	// columns are scaled to end at 1.
	terms := min(n, marginDim)
	a, b := mat.NewDense(n, terms, nil), mat.NewDense(n, marginDim, nil)
	for j := range kernel {
		for p := range terms {
			a.Set(j, p, c[j][p]/c[n-1][p])
		}
		b.SetRow(j, kernel[j][:])
	}
	coef := solve(a, b)
	out := piece{start: start, binomials: c}
	for p := range terms {
		for i := range marginDim {
			out.coef[i][p] = coef.At(p, i) / c[n-1][p]
		}
	}
	return out
}

// apply returns out[k] for every k at which the kernel lies within x.
func (f *filter) apply(x []float64) []row {
	length := f[1].start + len(f[1].binomials) - 1
	out := make([]row, len(x)-length+1)
	for i := range f {
		f[i].addTo(out, x[f[i].start:])
	}
	return out
}

// addTo slides the moments mₚ = Σⱼ C(j,p)·x[k+j] from each k to the next, by
// Pascal's rule. It sums them afresh once in each length of the piece, so that
// rounding errors cannot build up. It runs forwards so that out[k] owes nothing,
// not even a rounding error, to any x beyond its window.
func (p *piece) addTo(out []row, x []float64) {
	n := len(p.binomials) - 1
	end := &p.binomials[n]
	for first := 0; first < len(out); first += n {
		m := combine(x[first:], p.binomials[:n])
		p.coef.addMul(&out[first], 1, &m)
		for k := first + 1; k < min(first+n, len(out)); k++ {
			entering := x[k+n-1]
			m[0] += entering - x[k-1]
			m[1] += entering*end[1] - m[0]
			m[2] += entering*end[2] - m[1]
			m[3] += entering*end[3] - m[2]
			m[4] += entering*end[4] - m[3]
			p.coef.addMul(&out[k], 1, &m)
		}
	}
}
