package mixed

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/internal/numeric"
)

// extend adds the part of v that lies outside the span of b, and reports whether
// there was any. The tolerance is absolute, since contrasts have entries near 1.
func extend(b *numeric.Basis, v []float64) bool {
	const tolerance = 1e-7
	v = slices.Clone(v)
	b.Reduce(v)
	length := floats.Norm(v, 2) // numeric.Norm would move the last digit of published tests.
	if length < tolerance {
		return false
	}
	b.Append(v, length)
	return true
}

func pick(a *mat.Dense, rows, columns []int) *mat.Dense {
	out := mat.NewDense(len(rows), len(columns), nil)
	for i, r := range rows {
		from, to := a.RawRowView(r), out.RawRowView(i)
		for j, c := range columns {
			to[j] = from[c]
		}
	}
	return out
}

func pickRows(a *mat.Dense, rows []int) *mat.Dense {
	out := mat.NewDense(len(rows), a.RawMatrix().Cols, nil)
	for i, r := range rows {
		out.SetRow(i, a.RawRowView(r))
	}
	return out
}

// symmetric views the upper triangle of a, which must not be a slice of a wider matrix.
func symmetric(a *mat.Dense) *mat.SymDense {
	raw := a.RawMatrix()
	return mat.NewSymDense(raw.Rows, raw.Data)
}

// weightedGram returns A·diag(w)·Aᵀ.
func weightedGram(a *mat.Dense, w []float64) *mat.Dense {
	scaled := mat.DenseCopyOf(a)
	for i := range scaled.RawMatrix().Rows {
		floats.Mul(scaled.RawRowView(i), w)
	}
	var out mat.Dense
	out.Mul(scaled, a.T())
	return &out
}

// mulVec returns Ax.
func mulVec(a mat.Matrix, x []float64) []float64 {
	var y mat.VecDense
	y.MulVec(a, mat.NewVecDense(len(x), x))
	return y.RawVector().Data
}

// solveDefinite returns A⁻¹b, if A is positive definite.
func solveDefinite(a mat.Symmetric, b []float64) ([]float64, bool) {
	var chol mat.Cholesky
	var x mat.VecDense
	if !chol.Factorize(a) || chol.SolveVecTo(&x, mat.NewVecDense(len(b), b)) != nil {
		return nil, false
	}
	return x.RawVector().Data, true
}

// invertDefinite sets dst to A⁻¹, and reports whether A is positive definite.
func invertDefinite(dst *mat.SymDense, a mat.Symmetric) bool {
	var chol mat.Cholesky
	return chol.Factorize(a) && chol.InverseTo(dst) == nil
}
