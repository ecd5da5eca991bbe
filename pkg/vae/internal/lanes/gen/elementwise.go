package main

import (
	"math"

	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func number(x float32) reg.VecVirtual { return spread(op.U32(math.Float32bits(x))) }

func sample() {
	kernel("sample", "(z, mu, logVar, noise *Vec, d *Draw, l *Loss, c *exponential)", func() {
		z, mu, logVar, noise, c := word("z"), word("mu"), word("logVar"), word("noise"), b.Dereference(b.Param("c"))
		d, draw := fields("d")
		l, loss := fields("l")
		half, one := number(0.5), number(1)
		alongVec(func() {
			m, sigma := load(at(mu)), power(c, mul(half, at(logVar)))
			offset, excess := mul(sigma, at(noise)), sub(mul(sigma, sigma), one)
			b.VMOVUPS(offset, draw("offset"))
			b.VMOVUPS(excess, draw("excess"))
			b.VMOVUPS(add(m, offset), at(z))
			addTo(loss("kl"), mul(add(sub(excess, at(logVar)), mul(m, m)), loss("share")))
		}, z, mu, logVar, noise, d, l)
	})
}

func backSample() {
	kernel("backSample", "(dMu, dLogVar, mu *Vec, d *Draw, l *Loss)", func() {
		dMu, dLogVar, mu, half := word("dMu"), word("dLogVar"), word("mu"), number(0.5)
		d, draw := fields("d")
		l, loss := fields("l")
		alongVec(func() {
			dz, beta := load(at(dMu)), load(loss("betaShare"))
			b.VMOVUPS(mul(add(mul(dz, draw("offset")), mul(beta, draw("excess"))), half), at(dLogVar))
			b.VMOVUPS(add(dz, mul(beta, at(mu))), at(dMu))
		}, dMu, dLogVar, mu, d, l)
	})
}

func compare() {
	kernel("compare", "(fitted, want []Vec, l *Loss)", func() {
		fitted, want := base("fitted"), base("want")
		l, loss := fields("l")
		loop("output", length("fitted"), 1, func() {
			alongVec(func() {
				residual := sub(load(at(fitted)), at(want))
				d := mul(residual, loss("share"))
				b.VMOVUPS(d, at(fitted))
				addTo(loss("fit"), mul(d, residual))
			}, fitted, want, l)
			b.SUBQ(op.U32(vecSize), l)
		})
	})
}

// power returns eˣ.
func power(c gotypes.Component, x op.Op) reg.VecVirtual {
	// The operands are in the order that lets NaN through.
	v := into(b.VMAXPS, x, constant(c.Field("low")))
	v = into(b.VMINPS, v, constant(c.Field("high")))
	round := constant(c.Field("round"))
	rounded := add(mul(v, constant(c.Field("log2e"))), round)
	n := sub(rounded, round)
	r := sub(v, mul(n, constant(c.Field("ln2High"))))
	r = sub(r, mul(n, constant(c.Field("ln2Low"))))
	term := constant(c.Field("taylor").Index(0))
	p := term
	for i := 1; i < 8; i++ {
		term = constant(c.Field("taylor").Index(i))
		p = add(mul(p, r), term)
	}
	return mul(p, into(b.VPADDD, term, into(b.VPSLLD, op.U8(23), rounded))) // The last term is 1.
}

func exp() {
	kernel("exp", "(x []float32, c *exponential)", func() {
		x, c := base("x"), b.Dereference(b.Param("c"))
		loop("group", length("x"), floats(), func() {
			b.VMOVUPS(power(c, at(x)), at(x))
			advance(target.size, x)
		})
	})
}

func adam() {
	const notLess = 5 // predicate of VCMPPS
	kernel("adam", "(w, grad, m, v []float32, c *adamTerms)", func() {
		w, grad, m, v, c := base("w"), base("grad"), base("m"), base("v"), b.Dereference(b.Param("c"))
		floor := constant(c.Field("floor"))
		// moment updates the moving average at p with x, and returns it.
		moment := func(p reg.Register, x reg.VecVirtual, keep, gain string) reg.VecVirtual {
			sum := add(mul(constant(c.Field(keep)), at(p)), mul(constant(c.Field(gain)), x))
			size := into(b.VPSRLD, op.U8(1), into(b.VPSLLD, op.U8(1), sum))
			sum = where(sum, b.VCMPPS, op.U8(notLess), floor, size)
			b.VMOVUPS(sum, at(p))
			return sum
		}
		loop("group", length("w"), floats(), func() {
			g := load(at(grad))
			mean := moment(m, g, "keepM", "gainM")
			square := moment(v, mul(g, g), "keepV", "gainV")
			root := add(into(b.VSQRTPS, square), constant(c.Field("eps")))
			step := into(b.VDIVPS, root, mul(mean, constant(c.Field("rate"))))
			b.VMOVUPS(sub(load(at(w)), step), at(w))
			advance(target.size, w, grad, m, v)
		})
	})
}
