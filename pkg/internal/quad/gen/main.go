// Command gen writes the AVX2 kernels of package quad. Run it with go generate.
// Each kernel does the arithmetic of its namesake there, in the same order.
package main

import (
	b "github.com/mmcloughlin/avo/build"
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Sizes in bytes.
const (
	n         = 5
	floatSize = 8
	fiveSize  = n * floatSize
	quadSize  = 4 * floatSize
	rowSize   = n * quadSize
)

func main() {
	b.Package("github.com/topogrid/topogrid/pkg/internal/quad")
	rows()
	blocks()
	series()
	b.Generate()
}

func kernel(name, signature string, body func()) {
	b.TEXT(name+"AVX2", b.NOSPLIT, "func"+signature)
	b.Pragma("noescape")
	body()
	b.VZEROUPPER()
	b.RET()
}

// A cursor walks through a slice, by elements of so many bytes.
type cursor struct {
	reg.Register
	size int
}

func slice(name string, size int) cursor { return cursor{b.Load(b.Param(name).Base(), b.GP64()), size} }
func pointer(name string) cursor         { return cursor{Register: b.Load(b.Param(name), b.GP64())} }

func (c cursor) float(i int) op.Mem { return op.Mem{Base: c.Register, Disp: i * floatSize} }
func (c cursor) quad(i int) op.Mem  { return op.Mem{Base: c.Register, Disp: i * quadSize} }
func (c cursor) next()              { b.ADDQ(op.U32(c.size), c.Register) }

// each repeats body for every element of the named slice, and moves the cursors on.
func each(name string, body func(), cursors ...cursor) {
	repeat(name, b.Load(b.Param(name).Len(), b.GP64()), body, cursors...)
}

func repeat(name string, left reg.Register, body func(), cursors ...cursor) {
	b.JMP(op.LabelRef(name + "_test"))
	b.Label(name + "_loop")
	body()
	for _, c := range cursors {
		c.next()
	}
	b.Label(name + "_test")
	b.DECQ(left)
	b.JGE(op.LabelRef(name + "_loop"))
}

type (
	vector      = reg.VecVirtual
	instruction = func(...op.Op)
)

// into runs an instruction with a new register as its destination.
func into(do instruction, operands ...op.Op) vector {
	r := b.YMM()
	do(append(operands, r)...)
	return r
}

func word(m op.Mem) reg.Register {
	r := b.GP64()
	b.MOVQ(m, r)
	return r
}

func load(m op.Mem) vector         { return into(b.VMOVUPD, m) }
func broadcast(m op.Op) vector     { return into(b.VBROADCASTSD, m) }
func mul(x vector, y op.Op) vector { return into(b.VMULPD, y, x) }
func add(x vector, y op.Op) vector { return into(b.VADDPD, y, x) }
func sub(x vector, y op.Op) vector { return into(b.VSUBPD, y, x) }
func addTo(sum vector, x op.Op)    { b.VADDPD(x, sum, sum) }
func store(m op.Mem, x vector)     { b.VMOVUPD(x, m) }

func zero() vector {
	r := b.YMM()
	b.VXORPD(r, r, r)
	return r
}

// five returns f(0) … f(4).
func five(f func(i int) vector) (x [n]vector) {
	for i := range x {
		x[i] = f(i)
	}
	return x
}

// dot returns Σ x[j]·y(j).
func dot(x [n]vector, y func(j int) op.Op) vector {
	sum := mul(x[0], y(0))
	for j := 1; j < n; j++ {
		addTo(sum, mul(x[j], y(j)))
	}
	return sum
}
