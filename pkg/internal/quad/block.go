package quad

import "math"

// A Block holds a 5 × 5 matrix for each lane.
type Block [n]Row

// Transpose sets b to the transpose of another block.
func (b *Block) Transpose(other *Block) {
	if useAVX2 {
		transposeAVX2(b, other)
		return
	}
	for i := range b {
		for j := range b {
			b[i][j] = other[j][i]
		}
	}
}

// SubMul takes B·x[i] from each dst[i].
func (b *Block) SubMul(dst, x []Row) {
	if x = x[:len(dst)]; useAVX2 {
		subMulAVX2(dst, b, x)
		return
	}
	for i := range dst {
		d, v := &dst[i], &x[i]
		for l := range Lanes {
			x0, x1, x2, x3, x4 := v[0][l], v[1][l], v[2][l], v[3][l], v[4][l]
			for j := range b {
				r := &b[j]
				d[j][l] -= r[0][l]*x0 + r[1][l]*x1 + r[2][l]*x2 + r[3][l]*x3 + r[4][l]*x4
			}
		}
	}
}

// SubMulTrans takes Bᵀ·x[i] from each dst[i].
func (b *Block) SubMulTrans(dst, x []Row) {
	if x = x[:len(dst)]; useAVX2 {
		subMulTransAVX2(dst, b, x)
		return
	}
	var transposed Block
	transposed.Transpose(b)
	transposed.SubMul(dst, x)
}

// Factorise replaces the lower half of a symmetric block by its Cholesky factor
// L, with the diagonal stored as 1/Lᵢᵢ. In a lane that is not positive definite,
// the diagonal is infinite or NaN from some place to its end.
func (b *Block) Factorise() {
	if useAVX2 {
		factoriseAVX2(b)
		return
	}
	for j := range b {
		for l := range Lanes {
			b[j][j][l] = 1 / math.Sqrt(b[j][j][l])
			for i := j + 1; i < n; i++ {
				b[i][j][l] *= b[j][j][l]
				for k := j + 1; k <= i; k++ {
					b[i][k][l] -= b[i][j][l] * b[k][j][l]
				}
			}
		}
	}
}

// Forward replaces each x[i] by L⁻¹x[i], for a factorised block.
func (b *Block) Forward(x []Row) {
	if useAVX2 {
		forwardAVX2(b, x)
		return
	}
	for i := range x {
		v := &x[i]
		for l := range Lanes {
			x0 := v[0][l] * b[0][0][l]
			x1 := (v[1][l] - b[1][0][l]*x0) * b[1][1][l]
			x2 := (v[2][l] - b[2][0][l]*x0 - b[2][1][l]*x1) * b[2][2][l]
			x3 := (v[3][l] - b[3][0][l]*x0 - b[3][1][l]*x1 - b[3][2][l]*x2) * b[3][3][l]
			x4 := (v[4][l] - b[4][0][l]*x0 - b[4][1][l]*x1 - b[4][2][l]*x2 - b[4][3][l]*x3) * b[4][4][l]
			v[0][l], v[1][l], v[2][l], v[3][l], v[4][l] = x0, x1, x2, x3, x4
		}
	}
}

// Backward replaces each x[i] by L⁻ᵀx[i], for a factorised block.
func (b *Block) Backward(x []Row) {
	if useAVX2 {
		backwardAVX2(b, x)
		return
	}
	for i := range x {
		v := &x[i]
		for l := range Lanes {
			x4 := v[4][l] * b[4][4][l]
			x3 := (v[3][l] - b[4][3][l]*x4) * b[3][3][l]
			x2 := (v[2][l] - b[4][2][l]*x4 - b[3][2][l]*x3) * b[2][2][l]
			x1 := (v[1][l] - b[4][1][l]*x4 - b[3][1][l]*x3 - b[2][1][l]*x2) * b[1][1][l]
			x0 := (v[0][l] - b[4][0][l]*x4 - b[3][0][l]*x3 - b[2][0][l]*x2 - b[1][0][l]*x1) * b[0][0][l]
			v[0][l], v[1][l], v[2][l], v[3][l], v[4][l] = x0, x1, x2, x3, x4
		}
	}
}
