package main

import (
	"math"

	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Orders for VPERMILPS that swap neighbouring lanes, and neighbouring pairs.
const swapLanes, swapPairs = op.U8(0xb1), op.U8(0x4e)

// swaps are the three exchanges after which each of eight lanes has met every other.
var swaps = []func(reg.VecVirtual) reg.VecVirtual{
	func(x reg.VecVirtual) reg.VecVirtual { return into(b.VPERMILPS, swapLanes, x) },
	func(x reg.VecVirtual) reg.VecVirtual { return into(b.VPERMILPS, swapPairs, x) },
	func(x reg.VecVirtual) reg.VecVirtual { return into(b.VPERMPD, swapPairs, x) },
}

// dot returns the product of two Quads, in every lane.
func dot(x reg.VecVirtual, y op.Op) reg.VecVirtual {
	p := mul(x, y)
	for _, swap := range swaps[:2] {
		p = add(p, swap(p))
	}
	return p
}

func exponents() {
	// key turns a float into an integer of the same rank, and back.
	key := func(x reg.VecVirtual) reg.VecVirtual {
		k := target.register()
		b.VPXOR(into(b.VPSRLD, op.U8(1), into(b.VPSRAD, op.U8(31), x)), x, k)
		return k
	}
	kernel("exponents", "(dst []float32, phi []Quad, w *Quad) int32", func() {
		phi, n, w := base("phi"), length("phi"), target.register()
		b.VBROADCASTF128(at(word("w")), w)
		end, step, lowest := spread(n.(reg.GPVirtual).As32()), spread(op.U32(floats())), spread(op.U32(math.MaxInt32+1))
		lanes := integers("laneOrder", func(i int) int { return i })
		order := integers("dotOrder", func(i int) int { return i%2*4 + i/2 })
		// sweep visits dst, a register at a time, with the asset of each lane.
		sweep := func(label string, body func(dst op.Mem, asset reg.VecVirtual)) {
			dst, asset := base("dst"), into(b.VMOVAPS, lanes)
			loop(label, n, floats(), func() {
				body(at(dst), asset)
				b.VPADDD(step, asset, asset)
				advance(target.size, dst)
			})
		}
		first, second, top := into(b.VMOVAPS, lowest), into(b.VMOVAPS, lowest), zero()
		meet := func(k reg.VecVirtual) {
			b.VPMAXSD(into(b.VPMINSD, k, first), second, second)
			b.VPMAXSD(k, first, first)
		}
		sweep("logits", func(dst op.Mem, asset reg.VecVirtual) {
			logits := into(b.VPERMPS, tree(neighbours, 0, 4, func(i int) reg.VecVirtual { return mul(w, part(phi, i)) }), order)
			k := target.register()
			b.VBLENDVPS(into(b.VPCMPGTD, asset, end), key(logits), lowest, k)
			b.VMOVUPS(k, dst)
			meet(k)
			advance(floats()*quadSize, phi)
		})
		for _, swap := range swaps {
			b.VPMAXSD(swap(second), second, second)
			meet(swap(first))
		}
		l2 := key(second)
		sweep("shift", func(dst op.Mem, asset reg.VecVirtual) {
			k := load(dst)
			b.VPMAXSD(where(asset, b.VPCMPEQD, first, k), top, top)
			b.VMOVUPS(sub(key(k), l2), dst)
		})
		for _, swap := range swaps {
			b.VPMAXSD(swap(top), top, top)
		}
		result := b.GP32()
		b.VMOVD(top.AsX(), result)
		b.Store(result, b.ReturnIndex(0))
	})
}

// assets visits those of a snapshot, from the given one on.
func assets(label string, from op.Op, n reg.Register, body func(e, phi reg.VecVirtual)) {
	e, phi, skip := base("e"), base("phi"), b.GP64()
	b.MOVQ(from, skip)
	b.LEAQ(op.Mem{Base: e, Index: skip, Scale: floatSize}, e)
	b.SHLQ(op.U8(4), skip)
	b.ADDQ(skip, phi)
	loop(label, n, 1, func() {
		body(broadcast(at(e)), load(at(phi)))
		advance(floatSize, e)
		advance(quadSize, phi)
	})
}

// weighted is Σ xⱼ·Φⱼ and Σ xⱼ.
type weighted struct{ sum, total reg.VecVirtual }

func (w weighted) add(x, phi reg.VecVirtual) {
	b.VADDPS(mul(x, phi), w.sum, w.sum)
	b.VADDPS(x, w.total, w.total)
}

func (w weighted) store(p reg.Register) {
	b.VMOVUPS(w.sum, at(p))
	b.VMOVSS(w.total, at(p).Offset(quadSize))
}

func mix() {
	kernel("mix", "(all *weighted, context []Quad, factor, e []float32, phi []Quad, from int, top *Quad, t float32)", func() {
		all := weighted{zero(), zero()}
		assets("asset", op.U32(0), length("phi"), all.add)
		all.store(word("all"))
		context, factor, top, t, one := base("context"), base("factor"), load(at(word("top"))), constant(b.Param("t")), number(1)
		assets("row", word("from"), length("context"), func(e, phi reg.VecVirtual) {
			u := into(b.VDIVPS, add(one, mul(t, sub(all.total, e))), one)
			b.VMOVSS(mul(u, t), at(factor))
			b.VMOVUPS(mul(u, add(top, mul(t, sub(all.sum, mul(e, phi))))), at(context))
			advance(floatSize, factor)
			advance(quadSize, context)
		})
	})
}

func backMix() {
	kernel("backMix", "(d *weighted, dContext, context []Quad, factor, e []float32, phi []Quad, from int)", func() {
		dContext, context, factor := base("dContext"), base("context"), base("factor")
		d, G, gc := weighted{zero(), zero()}, zero(), zero()
		assets("row", word("from"), length("context"), func(e, phi reg.VecVirtual) {
			vg := mul(broadcast(at(factor)), at(dContext))
			own := dot(vg, at(context))
			b.VADDPS(vg, G, G)
			b.VADDPS(own, gc, gc)
			d.add(mul(e, sub(own, dot(vg, phi))), phi)
			advance(floatSize, factor)
			advance(quadSize, context, dContext)
		})
		assets("asset", op.U32(0), length("phi"), func(e, phi reg.VecVirtual) { d.add(mul(e, sub(dot(G, phi), gc)), phi) })
		d.store(word("d"))
	})
}
