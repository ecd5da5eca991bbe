package main

import (
	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// transpose transposes every 4×4 block of four registers.
func transpose(rows [4]reg.VecVirtual) (columns []reg.VecVirtual) {
	for _, unpack := range []func(...op.Op){b.VUNPCKLPS, b.VUNPCKHPS} {
		p, q := into(unpack, rows[1], rows[0]), into(unpack, rows[3], rows[2])
		columns = append(columns, into(b.VUNPCKLPD, q, p), into(b.VUNPCKHPD, q, p))
	}
	return columns
}

// indexed addresses src[index[lane]].
func indexed(src, index reg.Register, lane int) op.Mem {
	i := b.GP64()
	b.MOVLQSX(at(index).Offset(4*lane), i)
	b.ADDQ(i, i)
	return op.Mem{Base: src, Index: i, Scale: quadSize / 2}
}

// gather loads whole rows and transposes them, which is faster than VGATHERDPS.
func gather() {
	kernel("gather", "(dst []Vec, src []Quad, index *Index)", func() {
		dst, src, index := base("dst"), base("src"), word("index")
		alongVec(func() {
			var rows [4]reg.VecVirtual // Rows r, r+4, … share a register.
			for r := range rows {
				rows[r] = target.register()
				b.VMOVUPS(indexed(src, index, r), rows[r].AsX())
				for k := 1; k < target.size/quadSize; k++ {
					if m := indexed(src, index, r+4*k); wide() {
						b.VINSERTF32X4(op.U8(k), m, rows[r], rows[r])
					} else {
						b.VINSERTF128(op.U8(k), m, rows[r], rows[r])
					}
				}
			}
			for f, column := range transpose(rows) {
				b.VMOVUPS(column, at(dst).Offset(f*vecSize))
			}
		}, dst, index)
	})
}

func scatter() {
	kernel("scatter", "(dst *[Width]Quad, src *[4]Vec)", func() {
		dst, src := word("dst"), word("src")
		alongVec(func() {
			var columns [4]reg.VecVirtual
			for f := range columns {
				columns[f] = load(at(src).Offset(f * vecSize))
			}
			for r, rows := range transpose(columns) {
				b.VMOVUPS(rows.AsX(), at(dst).Offset(r*quadSize))
				b.VEXTRACTF128(op.U8(1), rows, at(dst).Offset((r+4)*quadSize))
			}
			advance(floats()*quadSize, dst)
		}, src)
	})
}

func prefetch() {
	kernel("prefetch", "(src []Quad, index *Index)", func() {
		src, index := base("src"), word("index")
		alongVec(func() {
			for lane := range floats() {
				b.PREFETCHT0(indexed(src, index, lane))
			}
		}, index)
	})
}

// divide goes through float64, in which the quotient of two int32s truncates exactly.
func divide() {
	kernel("divide", "(dst, index *Index, n int32)", func() {
		dst, index := word("dst"), word("index")
		n := into(b.VCVTDQ2PD, spread(address(b.Param("n"))).AsX())
		alongVec(func() {
			for _, half := range []int{0, quadSize} {
				q := b.XMM()
				b.VCVTTPD2DQY(into(b.VDIVPD, n, into(b.VCVTDQ2PD, at(index).Offset(half))), q)
				b.VMOVUPS(q, at(dst).Offset(half))
			}
		}, dst, index)
	})
}

func peer() {
	kernel("peer", "(dst, row, snapshot *Index, n, j int32)", func() {
		dst, row, snapshot := word("dst"), word("row"), word("snapshot")
		n, j, one := constant(b.Param("n")), constant(b.Param("j")), spread(op.U32(1))
		alongVec(func() {
			r := into(b.VPADDD, j, into(b.VPMULLD, at(snapshot), n))
			before := into(b.VPCMPGTD, r, load(at(row))) // −1 where the peer precedes the row
			b.VMOVUPS(into(b.VPADDD, before, into(b.VPADDD, one, r)), at(dst))
		}, dst, row, snapshot)
	})
}

// moments holds one Quad in a register, as float64s.
func moments() {
	kernel("moments", "(mean, sd, x []Quad, share float64)", func() {
		mean, sd, sum, squares, floor := base("mean"), base("sd"), zero(), zero(), zero()
		share := into(b.VBROADCASTSD, address(b.Param("share")))
		each := func(label string, body func(own, square reg.VecVirtual)) {
			x := base("x")
			loop(label, length("x"), 1, func() {
				own := into(b.VCVTPS2PD, at(x))
				body(own, into(b.VMULPD, own, own))
				advance(quadSize, x)
			})
		}
		put := func(p reg.Register, v reg.VecVirtual) {
			b.VCVTPD2PSY(v, v.AsX())
			b.VMOVUPS(v.AsX(), at(p))
			advance(quadSize, p)
		}
		each("sum", func(own, square reg.VecVirtual) {
			b.VADDPD(own, sum, sum)
			b.VADDPD(square, squares, squares)
		})
		each("row", func(own, square reg.VecVirtual) {
			m := into(b.VMULPD, share, into(b.VSUBPD, own, sum))
			variance := into(b.VSUBPD, into(b.VMULPD, m, m), into(b.VMULPD, share, into(b.VSUBPD, square, squares)))
			put(mean, m)
			put(sd, into(b.VSQRTPD, into(b.VMAXPD, variance, floor))) // In this order NaN gets through.
		})
	})
}
