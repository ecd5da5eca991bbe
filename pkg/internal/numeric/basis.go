// Package numeric holds small routines that several statistical packages share.
package numeric

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A Basis is a set of orthonormal vectors that grows by modified Gram–Schmidt.
type Basis [][]float64

// Reduce takes from v its part along each vector of b, and returns their sizes.
func (b Basis) Reduce(v []float64) []float64 {
	parts := make([]float64, len(b))
	for i, u := range b {
		parts[i] = floats.Dot(u, v)
		floats.AddScaled(v, -parts[i], u)
	}
	return parts
}

// Extend reduces v, scales what is left to length 1 and adds it to b. It returns
// the parts and the length that was left. A length of least or less is taken for
// rounding error: b then stays as it is, and the length is 0.
func (b *Basis) Extend(v []float64, least float64) (parts []float64, length float64) {
	parts = b.Reduce(v)
	if length = Norm(v); length <= least {
		return parts, 0
	}
	b.Append(v, length)
	return parts, length
}

// Append scales v, which is reduced and has the given length, to length 1 and adds it to b.
func (b *Basis) Append(v []float64, length float64) {
	floats.Scale(1/length, v)
	*b = append(*b, v)
}

// Norm returns the Euclidean length of x. It is faster than floats.Norm, as it
// does not guard against overflow.
func Norm(x []float64) float64 { return math.Sqrt(floats.Dot(x, x)) }
