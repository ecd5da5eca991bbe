package fofr

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/internal/five"
	"github.com/topogrid/topogrid/pkg/internal/numeric"
)

// span returns n evenly spaced points from lo to hi.
func span(n int, lo, hi float64) []float64 {
	return floats.Span(make([]float64, n), lo, hi)
}

// product returns AB. It takes a tall A in strips, which gonum multiplies
// without starting goroutines: callers run many fits at once.
func product(a, b mat.Matrix) *mat.Dense {
	const strip = 64
	rows, inner := a.Dims()
	_, cols := b.Dims()
	m := mat.NewDense(rows, cols, nil)
	tall, ok := a.(*mat.Dense)
	if !ok || rows <= strip {
		m.Mul(a, b)
		return m
	}
	for from := 0; from < rows; from += strip {
		to := min(from+strip, rows)
		m.Slice(from, to, 0, cols).(*mat.Dense).Mul(tall.Slice(from, to, 0, inner), b)
	}
	return m
}

func kronecker(a, b mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Kronecker(a, b)
	return &m
}

// gram returns AᵀA.
func gram(a *mat.Dense) *mat.SymDense {
	var s mat.SymDense
	s.SymOuterK(1, a.T())
	return &s
}

// congruent returns TᵀST for a symmetric S.
func congruent(s, t mat.Matrix) *mat.SymDense {
	m := product(t.T(), product(s, t)).RawMatrix()
	return mat.NewSymDense(m.Rows, m.Data)
}

// solve returns the least-squares solution X of AX = B, for an A that has full
// rank by construction.
func solve(a, b mat.Matrix) *mat.Dense {
	var x mat.Dense
	if err := x.Solve(a, b); err != nil {
		panic("fofr: " + err.Error())
	}
	return &x
}

// inverse returns A⁻¹, for a matrix that is regular by construction.
func inverse(a mat.Matrix) *mat.Dense {
	n, _ := a.Dims()
	return solve(a, mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)))
}

// inverseRoot returns U⁻¹, where UᵀU = S is positive definite by construction.
func inverseRoot(s mat.Symmetric) *mat.Dense {
	var c mat.Cholesky
	if !c.Factorize(s) {
		panic("fofr: matrix is not positive definite")
	}
	return inverse(c.RawU())
}

// eigen returns the eigenvalues of a finite matrix, smallest first, and its
// eigenvectors as columns.
func eigen(s mat.Symmetric) (values []float64, vectors *mat.Dense) {
	e := decompose(s, true)
	vectors = new(mat.Dense)
	e.VectorsTo(vectors)
	return e.Values(nil), vectors
}

func decompose(s mat.Symmetric, vectors bool) *mat.EigenSym {
	var e mat.EigenSym
	if !e.Factorize(s, vectors) {
		panic("fofr: eigendecomposition did not converge")
	}
	return &e
}

// meanOf returns the mean of each column.
func meanOf(rows []row) (mean row) {
	for k := range rows {
		five.AddScaled(&mean, 1, &rows[k])
	}
	floats.Scale(1/float64(len(rows)), mean[:])
	return mean
}

// orthonormalise factors A − 1·originᵀ = QR by Gram–Schmidt, done twice for
// accuracy, and returns Q by columns, in the given memory. A column that depends
// on those before it is 0 in Q.
func orthonormalise(a []row, origin row, memory []float64) (q [marginDim][]float64, r *mat.Dense) {
	const dependent = 1e-10
	r = mat.NewDense(marginDim, marginDim, nil)
	var basis numeric.Basis
	var largest float64
	for j := range q {
		q[j] = memory[j*len(a):][:len(a)]
		for k := range a {
			q[j][k] = a[k][j] - origin[j]
		}
		largest = max(largest, numeric.Norm(q[j]))
		first := basis.Reduce(q[j])
		second, length := basis.Extend(q[j], dependent*largest)
		if length == 0 {
			clear(q[j])
			basis = append(basis, q[j])
		}
		for i := range j {
			r.Set(i, j, first[i]+second[i])
		}
		r.Set(j, j, length)
	}
	return q, r
}
