// Package five holds the arithmetic of a regression surface whose two margins
// have five functions each. Written out, its 5-vectors and 5 × 5 blocks stay in
// registers and are several times faster than calls to BLAS.
package five

import "gonum.org/v1/gonum/mat"

// N is the number of functions in a margin.
const N = 5

// A Row holds one number for each function of a margin.
type Row = [N]float64

// A Block is a 5 × 5 matrix.
type Block = [N]Row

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
