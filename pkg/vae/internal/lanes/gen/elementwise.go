package main

import (
	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func binary(name string, instruction func(...op.Op)) {
	kernel(name, "(dst, a, b *Vec)", func() {
		dst, x, y := word("dst"), word("a"), word("b")
		for i := range parts {
			b.VMOVUPS(into(instruction, part(y, i), load(part(x, i))), part(dst, i))
		}
	})
}

func addProduct() {
	kernel("addProduct", "(dst, a, b *Vec)", func() {
		dst, x, y := word("dst"), word("a"), word("b")
		for i := range parts {
			product := into(b.VMULPS, part(y, i), load(part(x, i)))
			b.VMOVUPS(into(b.VADDPS, part(dst, i), product), part(dst, i))
		}
	})
}

// constant broadcasts a field of the kernel's struct of constants.
func constant(field gotypes.Component) reg.VecVirtual {
	resolved, err := field.Resolve()
	if err != nil {
		panic(err)
	}
	return broadcast(resolved.Addr)
}

func exp() {
	kernel("exp", "(x []float32, c *exponential)", func() {
		x, c := base("x"), b.Dereference(b.Param("c"))
		round, one := constant(c.Field("round")), constant(c.Field("taylor").Index(7))
		loop("group", registersIn("x"), func() {
			// The operands are in the order that lets NaN through.
			v := into(b.VMAXPS, part(x, 0), constant(c.Field("low")))
			v = into(b.VMINPS, v, constant(c.Field("high")))
			rounded := into(b.VADDPS, round, into(b.VMULPS, v, constant(c.Field("log2e"))))
			n := into(b.VSUBPS, round, rounded)
			r := into(b.VSUBPS, into(b.VMULPS, n, constant(c.Field("ln2High"))), v)
			r = into(b.VSUBPS, into(b.VMULPS, n, constant(c.Field("ln2Low"))), r)
			p := constant(c.Field("taylor").Index(0))
			for i := 1; i < 8; i++ {
				p = into(b.VADDPS, constant(c.Field("taylor").Index(i)), into(b.VMULPS, r, p))
			}
			power := into(b.VPADDD, one, into(b.VPSLLD, op.U8(23), rounded))
			b.VMOVUPS(into(b.VMULPS, power, p), part(x, 0))
			advance(registerSize, x)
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
			kept := into(b.VMULPS, part(p, 0), constant(c.Field(keep)))
			sum := into(b.VADDPS, into(b.VMULPS, x, constant(c.Field(gain))), kept)
			size := into(b.VPSRLD, op.U8(1), into(b.VPSLLD, op.U8(1), sum))
			sum = into(b.VANDPS, into(b.VCMPPS, op.U8(notLess), floor, size), sum)
			b.VMOVUPS(sum, part(p, 0))
			return sum
		}
		loop("group", registersIn("w"), func() {
			g := load(part(grad, 0))
			mean := moment(m, g, "keepM", "gainM")
			square := moment(v, into(b.VMULPS, g, g), "keepV", "gainV")
			root := into(b.VADDPS, constant(c.Field("eps")), into(b.VSQRTPS, square))
			step := into(b.VDIVPS, root, into(b.VMULPS, mean, constant(c.Field("rate"))))
			b.VMOVUPS(into(b.VSUBPS, step, load(part(w, 0))), part(w, 0))
			advance(registerSize, w, grad, m, v)
		})
	})
}
