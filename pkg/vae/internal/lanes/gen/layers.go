package main

import (
	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// combine returns start + Σ w·x over n inputs, as one Vec in registers.
// It moves w by step after each input.
func combine(start reg.VecVirtual, x, n, w reg.Register, step op.Op) (sum [parts]reg.VecVirtual) {
	for i := range sum {
		sum[i] = into(b.VMOVAPS, start)
	}
	x = clone(x)
	loop("input", n, func() {
		weight := broadcast(part(w, 0))
		for i, s := range sum {
			b.VADDPS(into(b.VMULPS, part(x, i), weight), s, s)
		}
		advance(vecSize, x)
		b.ADDQ(step, w)
	})
	return sum
}

func dense(name string, relu bool) {
	kernel(name, "(y, x []Vec, w []float32)", func() {
		y, x, w, inputs, floor := base("y"), base("x"), base("w"), length("x"), zero()
		loop("unit", length("y"), func() {
			bias := broadcast(op.Mem{Base: w, Index: inputs, Scale: floatSize})
			for i, s := range combine(bias, x, inputs, w, op.U8(floatSize)) {
				if relu {
					b.VPMAXSD(floor, s, s)
				}
				b.VMOVUPS(s, part(y, i))
			}
			advance(floatSize, w)
			advance(vecSize, y)
		})
	})
}

func back(name string, relu bool) {
	signature := "(dx, dy []Vec, w []float32, stride int"
	if relu {
		signature += ", x []Vec"
	}
	kernel(name, signature+")", func() {
		dx, dy, w, units, stride, floor := base("dx"), base("dy"), base("w"), length("dy"), word("stride"), zero()
		b.SHLQ(op.U8(2), stride)
		var x reg.Register
		if relu {
			x = base("x")
		}
		loop("column", length("dx"), func() {
			for i, s := range combine(floor, dy, units, clone(w), stride) {
				if relu {
					b.VANDPS(into(b.VPCMPGTD, floor, load(part(x, i))), s, s)
				}
				b.VMOVUPS(s, part(dx, i))
			}
			advance(floatSize, w)
			advance(vecSize, dx)
			if relu {
				advance(vecSize, x)
			}
		})
	})
}

// tree joins term(from) … term(from+n−1) pairwise.
func tree(join func(...op.Op), from, n int, term func(int) reg.VecVirtual) reg.VecVirtual {
	if n == 1 {
		return term(from)
	}
	left := tree(join, from, n/2, term)
	return into(join, tree(join, from+n/2, n/2, term), left)
}

func outer() {
	kernel("outer", "(sums []Sum, dy, x []Vec)", func() {
		sums, dy, first, inputs := base("sums"), base("dy"), base("x"), length("x")
		accumulate := func(term func(int) reg.VecVirtual) {
			b.VMOVUPS(into(b.VADDPS, part(sums, 0), tree(b.VADDPS, 0, parts, term)), part(sums, 0))
			advance(registerSize, sums)
		}
		loop("unit", length("dy"), func() {
			var d [parts]reg.VecVirtual
			for i := range d {
				d[i] = load(part(dy, i))
			}
			x := clone(first)
			loop("input", inputs, func() {
				accumulate(func(i int) reg.VecVirtual { return into(b.VMULPS, part(x, i), d[i]) })
				advance(vecSize, x)
			})
			accumulate(func(i int) reg.VecVirtual { return d[i] })
			advance(vecSize, dy)
		})
	})
}

func drain() {
	kernel("drain", "(dst []float32, sums []Sum)", func() {
		dst, sums, empty := base("dst"), base("sums"), zero()
		pairs := func(x ...op.Op) { b.VHADDPS(x[0], x[1], x[2]) }
		take := func(i int) reg.VecVirtual {
			s := load(part(sums, i))
			b.VMOVUPS(empty, part(sums, i))
			return s
		}
		loop("group", registersIn("dst"), func() {
			// Each holds four sums' first halves, then their second halves.
			p, q := tree(pairs, 0, 4, take), tree(pairs, 4, 4, take)
			first, second := b.YMM(), b.YMM()
			b.VPERM2F128(op.U8(0x20), q, p, first)
			b.VPERM2F128(op.U8(0x31), q, p, second)
			b.VMOVUPS(into(b.VADDPS, second, first), part(dst, 0))
			advance(registerSize, dst)
			advance(8*registerSize, sums)
		})
	})
}

// gather loads eight rows and transposes them, which is faster than VGATHERDPS.
func gather() {
	kernel("gather", "(dst []Vec, src []Quad, index *Index)", func() {
		dst, src, index, n := base("dst"), base("src"), word("index"), b.GP64()
		quad := func(lane int) op.Mem {
			at := b.GP64()
			b.MOVLQSX(op.Mem{Base: index, Disp: 4 * lane}, at)
			b.ADDQ(at, at)
			return op.Mem{Base: src, Index: at, Scale: 8}
		}
		b.MOVQ(op.U32(parts), n)
		loop("group", n, func() {
			var rows [4]reg.VecVirtual // Rows r and r+4 share a register.
			for r := range rows {
				rows[r] = b.YMM()
				b.VMOVUPS(quad(r), rows[r].AsX())
				b.VINSERTF128(op.U8(1), quad(r+4), rows[r], rows[r])
			}
			for half, unpack := range []func(...op.Op){b.VUNPCKLPS, b.VUNPCKHPS} {
				p, q := into(unpack, rows[1], rows[0]), into(unpack, rows[3], rows[2])
				b.VMOVUPS(into(b.VUNPCKLPD, q, p), part(dst, 2*half*parts))
				b.VMOVUPS(into(b.VUNPCKHPD, q, p), part(dst, (2*half+1)*parts))
			}
			advance(registerSize, dst, index)
		})
	})
}

func peer() {
	kernel("peer", "(index, snapshot, asset *Index, n, j int32)", func() {
		index, snapshot, asset := word("index"), word("snapshot"), word("asset")
		spread := func(x reg.Register) reg.VecVirtual {
			v := b.YMM()
			b.VMOVD(x, v.AsX())
			return into(b.VPBROADCASTD, v.AsX())
		}
		n, counter := spread(b.Load(b.Param("n"), b.GP32())), b.Load(b.Param("j"), b.GP32())
		j := spread(counter)
		b.INCL(counter)
		next := spread(counter)
		for i := range parts {
			before := into(b.VPCMPGTD, j, load(part(asset, i))) // −1 where the peer precedes the asset
			at := into(b.VPADDD, next, into(b.VPMULLD, part(snapshot, i), n))
			b.VMOVUPS(into(b.VPADDD, before, at), part(index, i))
		}
	})
}
