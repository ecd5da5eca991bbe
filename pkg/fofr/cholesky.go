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

// forward replaces x by L⁻¹x. The rows of x before first must be 0.
func (t *triangle) forward(x *block, first int) {
	for j := first; j < lagDim; j++ {
		t.at(j, j).Forward(&x[j])
		for i := j + 1; i < lagDim; i++ {
			t.at(i, j).AddMul(&x[i], -1, &x[j])
		}
	}
}

// backward replaces x by L⁻ᵀx, in the rows from first on.
func (t *triangle) backward(x *block, first int) {
	for i := lagDim - 1; i >= first; i-- {
		t.at(i, i).Backward(&x[i])
		for j := first; j < i; j++ {
			t.at(i, j).AddMulTrans(&x[j], -1, &x[i])
		}
	}
}
