// Package five holds the arithmetic of a regression surface whose two margins
// have five functions each. Written out, its 5-vectors and 5 × 5 blocks stay in
// registers and are several times faster than calls to BLAS.
package five

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// N is the number of functions in a margin.
const N = 5

// A Row holds one number for each function of a margin.
type Row = [N]float64

// A Block is a 5 × 5 matrix.
type Block [N]Row

// RowsOf copies the rows of a matrix with N columns.
func RowsOf(m *mat.Dense) []Row {
	rows := make([]Row, m.RawMatrix().Rows)
	for i := range rows {
		rows[i] = Row(m.RawRowView(i))
	}
	return rows
}

// Dot returns aᵀb.
func Dot(a, b *Row) float64 {
	return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] + a[3]*b[3] + a[4]*b[4]
}

// AddScaled adds c·x to dst.
func AddScaled(dst *Row, c float64, x *Row) {
	dst[0] += c * x[0]
	dst[1] += c * x[1]
	dst[2] += c * x[2]
	dst[3] += c * x[3]
	dst[4] += c * x[4]
}

// Combine returns Σ x[i]·rows[i], over the rows.
func Combine(x []float64, rows []Row) Row {
	var s0, s1, s2, s3, s4 float64
	for i, v := range x[:len(rows)] {
		r := &rows[i]
		s0 += v * r[0]
		s1 += v * r[1]
		s2 += v * r[2]
		s3 += v * r[3]
		s4 += v * r[4]
	}
	return Row{s0, s1, s2, s3, s4}
}

// AddScaled adds c·X to the block.
func (b *Block) AddScaled(c float64, x *Block) {
	for i := range b {
		AddScaled(&b[i], c, &x[i])
	}
}

// AddMul adds c·Bx to dst.
func (b *Block) AddMul(dst *Row, c float64, x *Row) {
	x0, x1, x2, x3, x4 := c*x[0], c*x[1], c*x[2], c*x[3], c*x[4]
	dst[0] += b[0][0]*x0 + b[0][1]*x1 + b[0][2]*x2 + b[0][3]*x3 + b[0][4]*x4
	dst[1] += b[1][0]*x0 + b[1][1]*x1 + b[1][2]*x2 + b[1][3]*x3 + b[1][4]*x4
	dst[2] += b[2][0]*x0 + b[2][1]*x1 + b[2][2]*x2 + b[2][3]*x3 + b[2][4]*x4
	dst[3] += b[3][0]*x0 + b[3][1]*x1 + b[3][2]*x2 + b[3][3]*x3 + b[3][4]*x4
	dst[4] += b[4][0]*x0 + b[4][1]*x1 + b[4][2]*x2 + b[4][3]*x3 + b[4][4]*x4
}

// AddMulTrans adds c·Bᵀx to dst.
func (b *Block) AddMulTrans(dst *Row, c float64, x *Row) {
	x0, x1, x2, x3, x4 := c*x[0], c*x[1], c*x[2], c*x[3], c*x[4]
	for i := range dst {
		dst[i] += b[0][i]*x0 + b[1][i]*x1 + b[2][i]*x2 + b[3][i]*x3 + b[4][i]*x4
	}
}

// Factorise replaces the lower half of a symmetric block by its Cholesky
// factor L, and reports whether it was positive definite. The diagonal is
// stored as 1/Lᵢᵢ.
func (b *Block) Factorise() bool {
	for j := range b {
		if !(b[j][j] > 0) {
			return false
		}
		b[j][j] = 1 / math.Sqrt(b[j][j])
		for i := j + 1; i < N; i++ {
			b[i][j] *= b[j][j]
			for k := j + 1; k <= i; k++ {
				b[i][k] -= b[i][j] * b[k][j]
			}
		}
	}
	return true
}

// Forward replaces x by L⁻¹x, for a factorised block.
func (b *Block) Forward(x *Row) {
	x0 := x[0] * b[0][0]
	x1 := (x[1] - b[1][0]*x0) * b[1][1]
	x2 := (x[2] - b[2][0]*x0 - b[2][1]*x1) * b[2][2]
	x3 := (x[3] - b[3][0]*x0 - b[3][1]*x1 - b[3][2]*x2) * b[3][3]
	x4 := (x[4] - b[4][0]*x0 - b[4][1]*x1 - b[4][2]*x2 - b[4][3]*x3) * b[4][4]
	x[0], x[1], x[2], x[3], x[4] = x0, x1, x2, x3, x4
}

// Backward replaces x by L⁻ᵀx, for a factorised block.
func (b *Block) Backward(x *Row) {
	x4 := x[4] * b[4][4]
	x3 := (x[3] - b[4][3]*x4) * b[3][3]
	x2 := (x[2] - b[4][2]*x4 - b[3][2]*x3) * b[2][2]
	x1 := (x[1] - b[4][1]*x4 - b[3][1]*x3 - b[2][1]*x2) * b[1][1]
	x0 := (x[0] - b[4][0]*x4 - b[3][0]*x3 - b[2][0]*x2 - b[1][0]*x1) * b[0][0]
	x[0], x[1], x[2], x[3], x[4] = x0, x1, x2, x3, x4
}
