package fofr

import "github.com/topogrid/topogrid/pkg/internal/quad"

// A triangle holds, for each lane, the lower half of a symmetric 25 × 25 matrix
// or its Cholesky factor, in columns of 5 × 5 blocks. A fit factorises hundreds
// of them, at a size where mat.Cholesky spends most of its time on calls and on
// estimating the condition number.
type triangle [lagDim * (lagDim + 1) / 2 * horizonDim]quad.Row

// from returns the rows of block (i, j), for j ≤ i, and of the blocks below it.
func (t *triangle) from(i, j int) []quad.Row {
	top := j * (2*lagDim - 1 - j) / 2 // Where block (0, j) would be.
	return t[(top+i)*horizonDim : (top+lagDim)*horizonDim]
}

func (t *triangle) at(i, j int) *quad.Block { return (*quad.Block)(t.from(i, j)) }

// factorise replaces a symmetric matrix by L, where LLᵀ is that matrix.
func (t *triangle) factorise() {
	for j := range lagDim {
		t.at(j, j).Factorise()
		t.at(j, j).Forward(t.from(j+1, j))
		for k := j + 1; k < lagDim; k++ {
			t.at(k, j).SubMul(t.from(k, k), t.from(k, j))
		}
	}
}

// columns are vectors of 25 numbers: part i of vector c is columns[i][c]. A later
// vector may lack its first parts, which count as 0 and are not solved for.
type columns [lagDim][]quad.Row

// column views x, which has one row to a lag function, as a single vector.
func column(x *quad.Block) *columns { return &columns{x[0:1], x[1:2], x[2:3], x[3:4], x[4:5]} }

// forward replaces x by L⁻¹x.
func (t *triangle) forward(x *columns) {
	for j, part := range x {
		t.at(j, j).Forward(part)
		for i := j + 1; i < lagDim; i++ {
			t.at(i, j).SubMul(x[i][:len(part)], part)
		}
	}
}

// backward replaces x by L⁻ᵀx.
func (t *triangle) backward(x *columns) {
	for i := lagDim - 1; i >= 0; i-- {
		t.at(i, i).Backward(x[i])
		for j := range i {
			t.at(i, j).SubMulTrans(x[j], x[i])
		}
	}
}
