package main

import (
	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
)

func series() {
	kernel("slide", "(out *[5]float64, entering, window []float64, binomials [][5]float64, coef *[5][5]float64)", slide)
	kernel("addCross", "(dst *[5][5]float64, w []float64, a, b [][5]float64)", addCross)
	kernel("addPicked", "(sums [][8]float64, table *[256][8]float64, picks []byte)", addPicked)
}

// lane returns one lane of x in every lane.
func lane(x vector, l int) vector { return into(b.VPERMPD, op.U8(0b01010101*l), x) }

// slide and addCross hold five numbers as a register of four, and one that has
// the last in every lane.
func slide() {
	out, coef := cursor{pointer("out").Register, fiveSize}, pointer("coef")
	window, binomials := slice("window", floatSize), slice("binomials", fiveSize)
	level, higher := zero(), zero()
	each("window", func() {
		v := broadcast(window.float(0))
		addTo(level, v) // C(j,0) is 1.
		addTo(higher, mul(v, binomials.float(1)))
	}, window, binomials)
	m := [n]vector{level, lane(higher, 0), lane(higher, 1), lane(higher, 2), lane(higher, 3)}

	last := five(func(p int) vector { return broadcast(coef.float(p*n + 4)) })
	emit := func() {
		store(out.float(0), add(dot(m, func(p int) op.Op { return coef.float(p * n) }), out.float(0)))
		sum := dot(m, func(p int) op.Op { return last[p] }).AsX()
		b.VADDSD(out.float(4), sum, sum)
		b.VMOVSD(sum, out.float(4))
		out.next()
	}
	emit()
	entering, leaving := slice("entering", floatSize), slice("window", floatSize)
	each("entering", func() {
		v := broadcast(entering.float(0))
		addTo(m[0], sub(v, broadcast(leaving.float(0))))
		for p := 1; p < n; p++ {
			addTo(m[p], sub(mul(v, broadcast(binomials.float(p))), m[p-1]))
		}
		emit()
	}, entering, leaving)
}

func addCross() {
	dst, w, left, right := pointer("dst"), slice("w", floatSize), slice("a", fiveSize), slice("b", fiveSize)
	// The sums go by column, so that one product weighs four rows. The last row is apart.
	columns := five(func(j int) vector {
		var halves [2]vector
		for h := range halves {
			halves[h] = b.YMM()
			b.VMOVSD(dst.float(2*h*n+j), halves[h].AsX())
			b.VMOVHPD(dst.float((2*h+1)*n+j), halves[h].AsX(), halves[h].AsX())
		}
		b.VPERM2F128(op.U8(0x20), halves[1], halves[0], halves[0])
		return halves[0]
	})
	bottom, corner := load(dst.float(4*n)), broadcast(dst.float(4*n+4))
	each("w", func() {
		weight := broadcast(w.float(0))
		upper, last := mul(weight, left.float(0)), mul(weight, broadcast(left.float(4)))
		var v vector
		for j := range columns {
			v = broadcast(right.float(j))
			addTo(columns[j], mul(upper, v))
		}
		addTo(corner, mul(last, v))
		addTo(bottom, mul(last, right.float(0)))
	}, w, left, right)
	for j, column := range columns {
		for i := range 4 {
			b.VMOVSD(lane(column, i).AsX(), dst.float(i*n+j))
		}
	}
	store(dst.float(4*n), bottom)
	b.VMOVSD(corner.AsX(), dst.float(4*n+4))
}

func addPicked() {
	sums, table, picks := slice("sums", 2*quadSize), pointer("table"), slice("picks", 1)
	each("sums", func() {
		offset := b.GP64()
		b.MOVBQZX(op.Mem{Base: picks.Register}, offset)
		b.SHLQ(op.U8(6), offset)
		for h := range 2 {
			store(sums.quad(h), add(load(sums.quad(h)), table.quad(h).Idx(offset, 1)))
		}
	}, sums, picks)
}
