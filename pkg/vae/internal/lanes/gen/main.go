// Command gen writes the AVX2 kernels of package lanes. Run it with go generate.
// Each kernel does the arithmetic of its namesake in portable.go, in the same order.
package main

import (
	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Sizes in bytes, and the number of registers that hold a lanes.Vec.
const (
	floatSize    = 4
	registerSize = 32
	parts        = 8
	vecSize      = parts * registerSize
)

func main() {
	b.Package("github.com/topogrid/topogrid/pkg/vae/internal/lanes")
	dense("dense", false)
	dense("denseReLU", true)
	back("back", false)
	back("backReLU", true)
	outer()
	drain()
	gather()
	peer()
	binary("add", b.VADDPS)
	binary("sub", b.VSUBPS)
	binary("mul", b.VMULPS)
	addProduct()
	exp()
	adam()
	b.Generate()
}

// kernel emits one function.
func kernel(name, signature string, body func()) {
	b.TEXT(name+"AVX2", b.NOSPLIT, "func"+signature)
	b.Pragma("noescape")
	body()
	b.VZEROUPPER()
	b.RET()
}

// loop repeats body n times, for n of at least 1.
func loop(label string, n reg.Register, body func()) {
	left := clone(n)
	b.Label(label)
	body()
	b.DECQ(left)
	b.JNZ(op.LabelRef(label))
}

func word(name string) reg.Register   { return b.Load(b.Param(name), b.GP64()) }
func base(name string) reg.Register   { return b.Load(b.Param(name).Base(), b.GP64()) }
func length(name string) reg.Register { return b.Load(b.Param(name).Len(), b.GP64()) }

// registersIn returns the number of registers that the named slice fills, at 8 elements to each.
func registersIn(name string) reg.Register {
	n := length(name)
	b.SHRQ(op.U8(3), n)
	return n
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

// part addresses the ith register's worth of values at p.
func part(p reg.Register, i int) op.Mem { return op.Mem{Base: p, Disp: i * registerSize} }

// into runs an instruction with a new register as its destination.
func into(instruction func(...op.Op), operands ...op.Op) reg.VecVirtual {
	r := b.YMM()
	instruction(append(operands, r)...)
	return r
}

func load(m op.Mem) reg.VecVirtual      { return into(b.VMOVUPS, m) }
func broadcast(m op.Mem) reg.VecVirtual { return into(b.VBROADCASTSS, m) }

func zero() reg.VecVirtual {
	r := b.YMM()
	b.VXORPS(r, r, r)
	return r
}
