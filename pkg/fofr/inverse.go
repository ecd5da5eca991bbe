package fofr

import "github.com/topogrid/topogrid/pkg/internal/quad"

// The coefficients are handled in parts of five.
const (
	interceptParts = interceptDim / marginDim
	modelParts     = modelDim / marginDim
)

// A square holds a symmetric matrix over all the coefficients, for each lane:
// part b of column c is square[b][c].
type square [modelParts][modelDim]quad.Row

// block returns part i of columns 5j to 5j+4.
func (a *square) block(i, j int) *quad.Block { return (*quad.Block)(a[i][j*marginDim:]) }

// diagonal returns the diagonal of lane l.
func (a *square) diagonal(l int) (d [modelDim]float64) {
	for b := range a {
		block := a.block(b, b)
		*(*row)(d[b*marginDim:]) = row{block[0][0][l], block[1][1][l], block[2][2][l], block[3][3][l], block[4][4][l]}
	}
	return d
}

// invert sets a to (M+S)⁻¹, by blocks. With U = n·D⁻¹C(z̄ᵀ⊗I),
//
//	(M+S)⁻¹ = ⎡ D⁻¹ + UK⁻¹Uᵀ   −UK⁻¹ ⎤
//	          ⎣ −K⁻¹Uᵀ          K⁻¹  ⎦.
func (s *system) invert(a *square, f *factor) {
	const first = interceptDim
	var lower columns
	for i := range lower {
		lower[i] = a[interceptParts+i][first:][:(i+1)*horizonDim]
		clear(lower[i])
	}
	for b := interceptParts; b < modelParts; b++ {
		for c := range marginDim {
			a.block(b, b)[c][c] = quad.All(1)
		}
	}
	f.schur.forward(&lower)
	f.schur.backward(&lower)
	for b := interceptParts; b < modelParts; b++ {
		for j := interceptParts; j < b; j++ {
			a.block(j, b).Transpose(a.block(b, j))
		}
		for c, diagonal := 1, a.block(b, b); c < marginDim; c++ {
			for r := range c {
				diagonal[c][r] = diagonal[r][c]
			}
		}
	}

	var shrink [interceptParts]quad.Row
	for b := range shrink {
		for l := range f.points {
			shrink[b].SetLane(l, (*row)(f.points[l].shrink[b*marginDim:]))
		}
	}
	s.fillIntercept(a, &shrink, first, modelDim)
	s.fillIntercept(a, &shrink, 0, first)
	for b := range shrink {
		diagonal := a.block(b, b)
		for c := range diagonal {
			for r := range c {
				diagonal[r][c] = diagonal[c][r]
			}
			for l, v := range &shrink[b][c] {
				diagonal[c][c][l] += v / s.n
			}
		}
	}
}

// fillIntercept sets the intercept's blocks of columns from…to−1 to −U times their
// other rows, down to the diagonal, and mirrors those above it.
func (s *system) fillIntercept(a *square, shrink *[interceptParts]quad.Row, from, to int) {
	var buffer [surfaceDim]quad.Row
	means := buffer[:to-from]
	for i, z := range s.zMean {
		quad.AddScaled(means, new(quad.All(z)), a[interceptParts+i][from:])
	}
	for b := range shrink {
		start := max(from, b*marginDim)
		part := a[b][start:to]
		clear(part)
		s.crossLanes[b].SubMul(part, means[start-from:])
		quad.Scale(part, &shrink[b])
		for j := max(from/marginDim, b+1); j < to/marginDim; j++ {
			a.block(j, b).Transpose(a.block(b, j))
		}
	}
}
