package main

import (
	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
)

func rows() {
	kernel("addScaled", "(dst []Row, c *Quad, x []Row)", func() {
		dst, c, x := slice("dst", rowSize), load(pointer("c").quad(0)), slice("x", rowSize)
		each("dst", func() {
			for j := range n {
				store(dst.quad(j), add(mul(c, x.quad(j)), dst.quad(j)))
			}
		}, dst, x)
	})
	kernel("scale", "(x []Row, c *Row)", func() {
		x, c := slice("x", rowSize), loadRow(pointer("c"))
		each("x", func() {
			for j := range n {
				store(x.quad(j), mul(c[j], x.quad(j)))
			}
		}, x)
	})
	kernel("weigh", "(sums []Quad, a []Row, c []Quad, x, w *Row)", func() {
		sums, a, c := slice("sums", quadSize), slice("a", rowSize), slice("c", quadSize)
		x, w := loadRow(pointer("x")), loadRow(pointer("w"))
		each("sums", func() {
			sum, ci := load(sums.quad(0)), load(c.quad(0))
			for j := range n {
				v := load(a.quad(j))
				addTo(sum, mul(mul(v, add(v, mul(ci, x[j]))), w[j]))
			}
			store(sums.quad(0), sum)
		}, sums, a, c)
	})
}

func loadRow(c cursor) [n]vector { return five(func(j int) vector { return load(c.quad(j)) }) }

func blocks() {
	kernel("transpose", "(b, other *Block)", func() {
		dst, src := pointer("b"), pointer("other")
		for k := range n * n {
			store(dst.quad(k), load(src.quad(k%n*n+k/n)))
		}
	})
	subMul("subMul", func(i, j int) int { return i*n + j })
	subMul("subMulTrans", func(i, j int) int { return j*n + i })
	substitute("forward", [n]int{0, 1, 2, 3, 4})
	substitute("backward", [n]int{4, 3, 2, 1, 0})
	kernel("factorise", "(b *Block)", func() {
		block, one := pointer("b"), broadcast(b.ConstData("one", op.F64(1)))
		at := func(i, j int) op.Mem { return block.quad(i*n + j) }
		for j := range n {
			var column [n]vector
			column[j] = into(b.VDIVPD, into(b.VSQRTPD, at(j, j)), one)
			store(at(j, j), column[j])
			for i := j + 1; i < n; i++ {
				column[i] = mul(column[j], at(i, j))
				store(at(i, j), column[i])
				for k := j + 1; k <= i; k++ {
					store(at(i, k), sub(load(at(i, k)), mul(column[i], column[k])))
				}
			}
		}
	})
}

func subMul(name string, place func(i, j int) int) {
	kernel(name, "(dst []Row, b *Block, x []Row)", func() {
		dst, block, x := slice("dst", rowSize), pointer("b"), slice("x", rowSize)
		each("dst", func() {
			v := loadRow(x)
			for i := range n {
				sum := dot(v, func(j int) op.Op { return block.quad(place(i, j)) })
				store(dst.quad(i), sub(load(dst.quad(i)), sum))
			}
		}, dst, x)
	})
}

// substitute solves a triangular system for its unknowns in the given order.
func substitute(name string, order [n]int) {
	kernel(name, "(b *Block, x []Row)", func() {
		block, x := pointer("b"), slice("x", rowSize)
		each("x", func() {
			v := loadRow(x)
			for done, i := range order {
				for _, j := range order[:done] {
					v[i] = sub(v[i], mul(v[j], block.quad(max(i, j)*n+min(i, j))))
				}
				v[i] = mul(v[i], block.quad(i*n+i))
				store(x.quad(i), v[i])
			}
		}, x)
	})
}
