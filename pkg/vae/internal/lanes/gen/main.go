// Command gen writes the assembly of package lanes. Run it with go generate.
// Each kernel does the arithmetic of its namesake in Go, in the same order.
package main

import (
	"flag"

	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Sizes in bytes.
const (
	floatSize = 4
	quadSize  = 4 * floatSize
	sumSize   = 8 * floatSize
	vecSize   = 64 * floatSize
)

// An instructionSet is what kernels are written for.
type instructionSet struct {
	name     string
	size     int // of a register, in bytes
	register func() reg.VecVirtual
}

var (
	avx2   = instructionSet{"AVX2", 32, b.YMM}
	avx512 = instructionSet{"AVX512", 64, b.ZMM}
	// oneQuad is for sums that must take their terms one by one.
	oneQuad = instructionSet{"AVX2", quadSize, b.XMM}

	target instructionSet
)

func wide() bool { return target.name == avx512.name }

func main() {
	isWide := flag.Bool("avx512", false, "write the kernels that gain from AVX-512, and not all of them for AVX2")
	b.Package("github.com/topogrid/topogrid/pkg/vae/internal/lanes")
	flag.Parse() // This empties the output files, so it follows the reading of the package.
	target = avx2
	block, backBlock := 1, 1 // units at a time; see kernels.inBlocks
	if *isWide {
		target, block, backBlock = avx512, 4, 2
	}
	dense("dense", block, false)
	dense("denseReLU", block, true)
	back("back", backBlock, false)
	back("backReLU", block, true)
	outer(block)
	drain()
	gather()
	sample()
	backSample()
	compare()
	exp()
	adam()
	if !wide() {
		scatter()
		prefetch()
		divide()
		peer()
		moments()
		exponents()
		target = oneQuad
		mix()
		backMix()
	}
	b.Generate()
}

// kernel emits one function.
func kernel(name, signature string, body func()) {
	b.TEXT(name+target.name, b.NOSPLIT, "func"+signature)
	b.Pragma("noescape")
	body()
	b.VZEROUPPER()
	b.RET()
}

// loop repeats body for every step of n things, for n of at least 1.
func loop(label string, n reg.Register, step int, body func()) {
	left := clone(n)
	b.Label(label)
	body()
	b.SUBQ(op.U8(step), left)
	b.JG(op.LabelRef(label))
}

// alongVec repeats body for each register's worth of a Vec, and moves the pointers along.
func alongVec(body func(), pointers ...reg.Register) {
	n := b.GP64()
	b.MOVQ(op.U32(vecSize), n)
	loop("lanes", n, target.size, func() {
		body()
		advance(target.size, pointers...)
	})
}

func word(name string) reg.Register   { return b.Load(b.Param(name), b.GP64()) }
func base(name string) reg.Register   { return b.Load(b.Param(name).Base(), b.GP64()) }
func length(name string) reg.Register { return b.Load(b.Param(name).Len(), b.GP64()) }

func address(c gotypes.Component) op.Mem {
	resolved, err := c.Resolve()
	if err != nil {
		panic(err)
	}
	return resolved.Addr
}

// fields returns a pointer to a struct of Vecs, and a way to address each.
func fields(name string) (reg.Register, func(string) op.Mem) {
	p := word(name)
	return p, func(field string) op.Mem { return address(b.Param(name).Dereference(p).Field(field).Index(0)) }
}

func clone(r reg.Register) reg.Register {
	c := b.GP64()
	b.MOVQ(r, c)
	return c
}

func advance(bytes int, pointers ...reg.Register) {
	for _, p := range pointers {
		b.ADDQ(op.U32(bytes), p)
	}
}

// floats and parts count the values in a register, and the registers in a Vec.
func floats() int { return target.size / floatSize }
func parts() int  { return vecSize / target.size }

func at(p reg.Register) op.Mem { return op.Mem{Base: p} }

// part addresses the ith register's worth of values at p.
func part(p reg.Register, i int) op.Mem { return at(p).Offset(i * target.size) }

// into runs an instruction with a new register as its destination.
func into(instruction func(...op.Op), operands ...op.Op) reg.VecVirtual {
	r := target.register()
	instruction(append(operands, r)...)
	return r
}

func load(m op.Mem) reg.VecVirtual                 { return into(b.VMOVUPS, m) }
func broadcast(m op.Op) reg.VecVirtual             { return into(b.VBROADCASTSS, m) }
func constant(c gotypes.Component) reg.VecVirtual  { return broadcast(address(c)) }
func add(x reg.VecVirtual, y op.Op) reg.VecVirtual { return into(b.VADDPS, y, x) }
func sub(x reg.VecVirtual, y op.Op) reg.VecVirtual { return into(b.VSUBPS, y, x) }
func mul(x reg.VecVirtual, y op.Op) reg.VecVirtual { return into(b.VMULPS, y, x) }

// addTo adds x to the values at m.
func addTo(m op.Mem, x reg.VecVirtual) { b.VMOVUPS(add(x, m), m) }

func zero() reg.VecVirtual {
	r := target.register()
	b.VXORPS(r, r, r)
	return r
}

// spread fills a register with a 32-bit integer, or with the bits of a float.
func spread(x op.Op) reg.VecVirtual {
	g, v := b.GP32(), b.XMM()
	b.MOVL(x, g)
	b.VMOVD(g, v)
	return broadcast(v)
}

// integers returns a register of the given values, kept under a name.
func integers(name string, value func(lane int) int) reg.VecVirtual {
	table := b.GLOBL(name, b.RODATA|b.NOPTR)
	for i := range floats() {
		b.DATA(i*floatSize, op.U32(value(i)))
	}
	return load(table)
}

// where returns x in the lanes for which a comparison holds, and 0 in the others.
func where(x reg.VecVirtual, comparison func(...op.Op), operands ...op.Op) reg.VecVirtual {
	if !wide() {
		return into(b.VANDPS, into(comparison, operands...), x)
	}
	mask := b.K()
	comparison(append(operands, mask)...)
	b.VMOVAPS_Z(x, mask, x)
	return x
}

// tree joins term(from) … term(from+n−1) pairwise.
func tree(join func(reg.VecVirtual, op.Op) reg.VecVirtual, from, n int, term func(int) reg.VecVirtual) reg.VecVirtual {
	if n == 1 {
		return term(from)
	}
	return join(tree(join, from, n/2, term), tree(join, from+n/2, n/2, term))
}
