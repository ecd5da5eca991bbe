package fofr

// A triangle is the lower half of a symmetric 25 × 25 matrix or its Cholesky
// factor, in 5 × 5 blocks. The vectors it acts on are blocks too, one row to a
// lag function. A fit factorises hundreds of them, at a size where mat.Cholesky
// spends most of its time on calls and on estimating the condition number.
type triangle [lagDim * (lagDim + 1) / 2]block

// at returns block (i, j), for j ≤ i.
func (t *triangle) at(i, j int) *block {
	return &t[i*(i+1)/2+j]
}

// factorise replaces a symmetric matrix by L, where LLᵀ is that matrix, and
// reports whether it was positive definite.
func (t *triangle) factorise() bool {
	for j := range lagDim {
		pivot := t.at(j, j)
		if !pivot.Factorise() {
			return false
		}
		for i := j + 1; i < lagDim; i++ {
			l := t.at(i, j)
			for r := range l {
				pivot.Forward(&l[r])
			}
			for k := j + 1; k <= i; k++ {
				dst, above := t.at(i, k), t.at(k, j)
				for r := range l {
					above.AddMul(&dst[r], -1, &l[r])
				}
			}
		}
	}
	return true
}

// forward replaces x by L⁻¹x.
func (t *triangle) forward(x *block) {
	for j := range lagDim {
		t.at(j, j).Forward(&x[j])
		for i := j + 1; i < lagDim; i++ {
			t.at(i, j).AddMul(&x[i], -1, &x[j])
		}
	}
}

// backward replaces x by L⁻ᵀx.
func (t *triangle) backward(x *block) {
	for i := lagDim - 1; i >= 0; i-- {
		t.at(i, i).Backward(&x[i])
		for j := range i {
			t.at(i, j).AddMulTrans(&x[j], -1, &x[i])
		}
	}
}

// A square is a whole 25 × 25 matrix.
type square [surfaceDim][surfaceDim]float64

// invert sets dst to (LLᵀ)⁻¹. It solves for the five columns of a block side by
// side, so that the processor has work while each waits for its last result.
func (t *triangle) invert(dst *square) {
	for first := range lagDim {
		var x [lagDim]block // [block row][column]; those before first stay 0.
		for c := range horizonDim {
			x[first][c][c] = 1
		}
		for j := first; j < lagDim; j++ {
			for c := range horizonDim {
				t.at(j, j).Forward(&x[j][c])
			}
			for i := j + 1; i < lagDim; i++ {
				for c := range horizonDim {
					t.at(i, j).AddMul(&x[i][c], -1, &x[j][c])
				}
			}
		}
		for i := lagDim - 1; i >= first; i-- {
			for c := range horizonDim {
				t.at(i, i).Backward(&x[i][c])
			}
			for j := first; j < i; j++ {
				for c := range horizonDim {
					t.at(i, j).AddMulTrans(&x[j][c], -1, &x[i][c])
				}
			}
		}
		for c := range horizonDim {
			column := first*horizonDim + c
			for i := column; i < surfaceDim; i++ {
				v := x[i/horizonDim][c][i%horizonDim]
				dst[i][column], dst[column][i] = v, v
			}
		}
	}
}
