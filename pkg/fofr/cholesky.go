package fofr

import "math"

// A triangle is the lower half of a surfaceDim × surfaceDim matrix, packed by
// rows. A fit factorises hundreds of them, at a size where mat.Cholesky spends
// most of its time on calls and on estimating the condition number.
type triangle [surfaceDim * (surfaceDim + 1) / 2]float64

// row returns elements 0…i of row i.
func (t *triangle) row(i int) []float64 {
	start := i * (i + 1) / 2
	return t[start : start+i+1]
}

// factorise replaces a symmetric matrix by L, where LLᵀ is that matrix, and
// reports whether it was positive definite. The diagonal is stored as 1/Lᵢᵢ.
func (t *triangle) factorise() bool {
	for i := range surfaceDim {
		r := t.row(i)
		t.forward(r[:i])
		pivot := r[i]
		for _, v := range r[:i] {
			pivot -= v * v
		}
		if !(pivot > 0) {
			return false
		}
		r[i] = 1 / math.Sqrt(pivot)
	}
	return true
}

// forward replaces x by L⁻¹x, using the first len(x) rows of L.
func (t *triangle) forward(x []float64) {
	start := 0
	for i, sum := range x {
		r := t[start : start+i+1]
		for j, v := range x[:i] {
			sum -= r[j] * v
		}
		x[i] = sum * r[i]
		start += i + 1
	}
}

// backward replaces x by L⁻ᵀx, using the first len(x) rows of L.
func (t *triangle) backward(x []float64) {
	for i := len(x) - 1; i >= 0; i-- {
		r := t.row(i)
		v := x[i] * r[i]
		x[i] = v
		for j := range x[:i] {
			x[j] -= r[j] * v
		}
	}
}

// inverse returns (LLᵀ)⁻¹, as the sum of uuᵀ over the columns u of L⁻ᵀ.
func (t *triangle) inverse() (inv triangle) {
	for k := range surfaceDim {
		var u [surfaceDim]float64
		u[k] = 1
		t.backward(u[:k+1])
		inv.addOuter(u[:k+1])
	}
	return inv
}

// addOuter adds uuᵀ to the first len(u) rows.
func (t *triangle) addOuter(u []float64) {
	for i, a := range u {
		r := t.row(i)
		for j, b := range u[:len(r)] {
			r[j] += a * b
		}
	}
}
