package main

import (
	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
)

func series() {
	kernel("slide", "(out *[5]float64, entering, window []float64, binomials [][5]float64, coef *[5][5]float64)", slide)
	kernel("addCross", "(dst *[5][5]float64, w []float64, a, b [][5]float64)", addCross)
	kernel("addPicked", "(sums [][8]float64, table *[256][8]float64, picks []byte)", addPicked)
	kernel("dots", "(sums *[4]Quad, x []float64, ys *[4][]float64, quads int)", dots)
	kernel("trade", "(sum *Tally, position *Quad, moves []float64, from []int, bought []float64, holds *[4]int)", trade)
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

func dots() {
	const sliceWords = 3
	x, ys, dst := slice("x", quadSize), pointer("ys"), pointer("sums")
	var sums [4]vector
	var cursors []cursor
	for i := range sums {
		sums[i], cursors = zero(), append(cursors, cursor{word(ys.float(i * sliceWords)), quadSize})
	}
	repeat("quads", b.Load(b.Param("quads"), b.GP64()), func() {
		v := load(x.quad(0))
		for i, y := range cursors {
			addTo(sums[i], mul(v, y.quad(0)))
		}
	}, append(cursors, x)...)
	for i, sum := range sums {
		store(dst.quad(i), sum)
	}
}

func trade() {
	dst, last, holds := pointer("sum"), pointer("position"), pointer("holds")
	moves, from, bought := slice("moves", floatSize), slice("from", floatSize), slice("bought", floatSize)
	var sold [4]cursor // bought, as it stood each hold ago
	for l := range sold {
		back := word(holds.float(l))
		b.NEGQ(back)
		b.LEAQ(bought.float(0).Idx(back, floatSize), back)
		sold[l].Register = back
	}
	gross, delayed, traded, held := load(dst.quad(0)), load(dst.quad(1)), load(dst.quad(2)), load(dst.quad(3))
	before, noSign := load(last.quad(0)), broadcast(b.ConstData("noSign", op.U64(1<<63-1)))
	each("moves", func() {
		t, move := word(from.float(0)), broadcast(moves.float(0))
		var pairs [2]vector // of the bars t−1 and t, for the even and the odd lanes
		for l := range pairs {
			pairs[l] = b.YMM()
			b.VMOVUPD(sold[l].float(-1).Idx(t, floatSize), pairs[l].AsX())
			b.VINSERTF128(op.U8(1), sold[l+2].float(-1).Idx(t, floatSize), pairs[l], pairs[l])
		}
		position := func(bar int, pick instruction) vector {
			return sub(broadcast(bought.float(bar).Idx(t, floatSize)), into(pick, pairs[1], pairs[0]))
		}
		now := position(0, b.VUNPCKHPD)
		addTo(gross, mul(move, now))
		addTo(delayed, mul(move, position(-1, b.VUNPCKLPD)))
		addTo(traded, into(b.VANDPD, noSign, sub(now, before)))
		addTo(held, into(b.VANDPD, noSign, now))
		b.VMOVAPD(now, before)
	}, moves, from)
	for i, sum := range []vector{gross, delayed, traded, held} {
		store(dst.quad(i), sum)
	}
	store(last.quad(0), before)
}
