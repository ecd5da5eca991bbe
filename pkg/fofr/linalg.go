package fofr

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A row holds one number for each function of a margin.
type row = [marginDim]float64

// rowsOf copies the rows of a matrix with marginDim columns.
func rowsOf(m *mat.Dense) []row {
	rows := make([]row, m.RawMatrix().Rows)
	for i := range rows {
		rows[i] = row(m.RawRowView(i))
	}
	return rows
}

// combine sets dst to Σ x[i]·rows[i], over the rows. Every long sum goes
// through it: it keeps five sums in registers, and so outruns BLAS on
// matrices this narrow.
func combine(dst, x []float64, rows []row) {
	var s0, s1, s2, s3, s4 float64
	for i, v := range x[:len(rows)] {
		r := &rows[i]
		s0 += v * r[0]
		s1 += v * r[1]
		s2 += v * r[2]
		s3 += v * r[3]
		s4 += v * r[4]
	}
	dst[4], dst[3], dst[2], dst[1], dst[0] = s4, s3, s2, s1, s0
}

func dot(a, b *row) float64 {
	return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] + a[3]*b[3] + a[4]*b[4]
}

// addScaled adds c·x to dst.
func addScaled(dst *row, c float64, x *row) {
	dst[0] += c * x[0]
	dst[1] += c * x[1]
	dst[2] += c * x[2]
	dst[3] += c * x[3]
	dst[4] += c * x[4]
}

// span returns n evenly spaced points from lo to hi.
func span(n int, lo, hi float64) []float64 {
	return floats.Span(make([]float64, n), lo, hi)
}

func product(a, b mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Mul(a, b)
	return &m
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

// inverse returns A⁻¹ for a matrix that is regular by construction.
func inverse(a mat.Matrix) *mat.Dense {
	var m mat.Dense
	if err := m.Inverse(a); err != nil {
		panic("fofr: " + err.Error())
	}
	return &m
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
	var e mat.EigenSym
	if !e.Factorize(s, true) {
		panic("fofr: eigendecomposition did not converge")
	}
	vectors = new(mat.Dense)
	e.VectorsTo(vectors)
	return e.Values(nil), vectors
}

// orthonormalise factors A = QR by Gram–Schmidt, done twice for accuracy, and
// returns Q by columns. A column that depends on those before it is 0 in Q.
func orthonormalise(a *mat.Dense) (q [marginDim][]float64, r *mat.Dense) {
	const dependent = 1e-10
	r = mat.NewDense(marginDim, marginDim, nil)
	var largest float64
	for j := range q {
		v := mat.Col(nil, j, a)
		largest = max(largest, math.Sqrt(floats.Dot(v, v)))
		for range 2 {
			for i, u := range q[:j] {
				c := floats.Dot(u, v)
				floats.AddScaled(v, -c, u)
				r.Set(i, j, r.At(i, j)+c)
			}
		}
		if norm := math.Sqrt(floats.Dot(v, v)); norm > dependent*largest {
			floats.Scale(1/norm, v)
			r.Set(j, j, norm)
		} else {
			clear(v)
		}
		q[j] = v
	}
	return q, r
}
