package main

import (
	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// combine returns start + Σ weight·x over n inputs for a block of outputs, as
// consecutive Vecs in registers. It calls next after each input.
func combine(starts []reg.VecVirtual, weights []op.Mem, x, n reg.Register, next func()) (sums []reg.VecVirtual) {
	for i := range len(starts) * parts() {
		sums = append(sums, into(b.VMOVAPS, starts[i/parts()]))
	}
	x = clone(x)
	loop("input", n, 1, func() {
		var ws []reg.VecVirtual
		for _, w := range weights {
			ws = append(ws, broadcast(w))
		}
		for i := range parts() {
			var input op.Op = part(x, i)
			if len(ws) > 1 {
				input = load(part(x, i))
			}
			for u, w := range ws {
				s := sums[u*parts()+i]
				b.VADDPS(mul(w, input), s, s)
			}
		}
		advance(vecSize, x)
		next()
	})
	return sums
}

// units addresses a block of units at p, each of inputs+1 items of the given size.
func units(p, inputs reg.Register, block, size int) (each []op.Mem, skip func()) {
	each = []op.Mem{at(p)}
	var offset reg.Register
	for u := 1; u < block; u++ {
		offset = b.GP64()
		b.LEAQ(at(inputs).Offset(1), offset)
		b.IMUL3Q(op.U32(u*size), offset, offset)
		each = append(each, op.Mem{Base: p, Index: offset, Scale: 1})
	}
	// skip takes p from the bias of a block's first unit to the next block.
	return each, func() {
		advance(size, p)
		if offset != nil {
			b.ADDQ(offset, p)
		}
	}
}

func dense(name string, block int, relu bool) {
	kernel(name, "(y, x []Vec, w []float32)", func() {
		y, x, w, inputs, floor := base("y"), base("x"), base("w"), length("x"), zero()
		weights, skip := units(w, inputs, block, floatSize)
		loop("unit", length("y"), block, func() {
			var biases []reg.VecVirtual
			end := b.GP64()
			b.LEAQ(op.Mem{Base: w, Index: inputs, Scale: floatSize}, end)
			for _, m := range weights {
				m.Base = end
				biases = append(biases, broadcast(m))
			}
			for i, s := range combine(biases, weights, x, inputs, func() { advance(floatSize, w) }) {
				if relu {
					b.VPMAXSD(floor, s, s)
				}
				b.VMOVUPS(s, part(y, i))
			}
			skip()
			advance(block*vecSize, y)
		})
	})
}

func back(name string, block int, relu bool) {
	signature := "(dx, dy []Vec, w []float32, stride int"
	if relu {
		signature += ", x []Vec"
	}
	kernel(name, signature+")", func() {
		dx, dy, top, outputs, stride, floor := base("dx"), base("dy"), base("w"), length("dy"), word("stride"), zero()
		b.SHLQ(op.U8(2), stride)
		var x reg.Register
		if relu {
			x = base("x")
		}
		loop("column", length("dx"), block, func() {
			w, starts, weights := clone(top), make([]reg.VecVirtual, block), make([]op.Mem, block)
			for u := range block {
				starts[u], weights[u] = floor, at(w).Offset(u*floatSize)
			}
			for i, s := range combine(starts, weights, dy, outputs, func() { b.ADDQ(stride, w) }) {
				if relu {
					s = where(s, b.VPCMPGTD, floor, load(part(x, i)))
				}
				b.VMOVUPS(s, part(dx, i))
			}
			advance(block*floatSize, top)
			advance(block*vecSize, dx)
			if relu {
				advance(block*vecSize, x)
			}
		})
	})
}

// outer keeps to sums of eight lanes, so a wide register serves two units side by side.
func outer(block int) {
	const terms = vecSize / sumSize
	beside := target.size / sumSize
	pair := func(low, high op.Mem) reg.VecVirtual {
		v := target.register()
		b.VMOVUPS(low, v.AsY())
		if wide() {
			b.VINSERTF32X8(op.U8(1), high, v, v)
		}
		return v
	}
	kernel("outer", "(sums []Sum, dy, x []Vec)", func() {
		sums, dy, first, inputs := base("sums"), base("dy"), base("x"), length("x")
		unit, skip := units(sums, inputs, block, sumSize)
		accumulate := func(term func(u, i int) reg.VecVirtual) {
			for u := 0; u < block; u += beside {
				s := tree(add, 0, terms, func(i int) reg.VecVirtual { return term(u, i) })
				if !wide() {
					addTo(unit[u], s)
					continue
				}
				s = add(s, pair(unit[u], unit[u+1]))
				b.VMOVUPS(s.AsY(), unit[u])
				b.VEXTRACTF32X8(op.U8(1), s, unit[u+1])
			}
		}
		loop("unit", length("dy"), block, func() {
			d := make([][terms]reg.VecVirtual, block)
			for u := 0; u < block; u += beside {
				for i := range terms {
					m := at(dy).Offset(u*vecSize + i*sumSize)
					d[u][i] = pair(m, m.Offset(vecSize))
				}
			}
			x := clone(first)
			loop("input", inputs, 1, func() {
				var input [terms]op.Op
				for i := range input {
					if input[i] = at(x).Offset(i * sumSize); wide() {
						input[i] = into(b.VBROADCASTF32X8, input[i])
					}
				}
				accumulate(func(u, i int) reg.VecVirtual { return mul(d[u][i], input[i]) })
				advance(sumSize, sums)
				advance(vecSize, x)
			})
			accumulate(func(u, i int) reg.VecVirtual { return d[u][i] })
			skip()
			advance(block*vecSize, dy)
		})
	})
}

// neighbours adds each even lane to the next. Every four lanes hold two sums of x and then two of y.
func neighbours(x reg.VecVirtual, y op.Op) reg.VecVirtual {
	return add(into(b.VSHUFPS, op.U8(0x88), y, x), into(b.VSHUFPS, op.U8(0xdd), y, x))
}

func drain() {
	kernel("drain", "(dst []float32, sums []Sum)", func() {
		dst, sums, empty := base("dst"), base("sums"), zero()
		take := func(i int) reg.VecVirtual {
			s := load(part(sums, i))
			b.VMOVUPS(empty, part(sums, i))
			return s
		}
		loop("group", length("dst"), floats(), func() {
			// Each holds four sums' first halves, then their second halves.
			p, q := tree(neighbours, 0, 4, take), tree(neighbours, 4, 4, take)
			total := target.register()
			if wide() {
				mixed := add(into(b.VSHUFF32X4, op.U8(0x88), q, p), into(b.VSHUFF32X4, op.U8(0xdd), q, p))
				b.VPERMPS(mixed, integers("sumOrder", func(i int) int { return i&8 + i%2*4 + i%8/2 }), total)
			} else {
				second := target.register()
				b.VPERM2F128(op.U8(0x20), q, p, total)
				b.VPERM2F128(op.U8(0x31), q, p, second)
				b.VADDPS(second, total, total)
			}
			b.VMOVUPS(total, at(dst))
			advance(target.size, dst)
			advance(8*target.size, sums)
		})
	})
}
