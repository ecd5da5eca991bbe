//go:build amd64 && !amd64.v3

// Elsewhere there is no assembly, or the compiler fuses the Go kernels' operations.

package quad

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

// A source deals out the same random arguments to both forms of a kernel.
type source struct{ *rand.Rand }

func many[T Row | Quad | float64 | [5]float64 | [8]float64](count int, next func() T) []T {
	x := make([]T, count)
	for i := range x {
		x[i] = next()
	}
	return x
}

func (s source) floats(count int) []float64 { return many(count, s.NormFloat64) }
func (s source) quad() Quad                 { return Quad(s.floats(Lanes)) }
func (s source) row() Row                   { return Row(many(n, s.quad)) }
func (s source) five() [5]float64           { return [5]float64(s.floats(5)) }
func (s source) eight() [8]float64          { return [8]float64(s.floats(8)) }
func (s source) block() *Block              { return (*Block)(many(n, s.row)) }

// onRows returns a kernel's effect on random rows, and on one beyond them.
func onRows(kernel func(s source, x []Row)) func(source, int) string {
	return func(s source, size int) string {
		x := many(size+1, s.row)
		kernel(s, x[:size])
		return fmt.Sprint(x)
	}
}

// Printing keeps every bit of a number, and lets NaN equal NaN.
var kernels = map[string]func(s source, size int) string{
	"AddScaled":   onRows(func(s source, x []Row) { AddScaled(x, new(s.quad()), many(len(x), s.row)) }),
	"Scale":       onRows(func(s source, x []Row) { Scale(x, new(s.row())) }),
	"SubMul":      onRows(func(s source, x []Row) { s.block().SubMul(x, many(len(x), s.row)) }),
	"SubMulTrans": onRows(func(s source, x []Row) { s.block().SubMulTrans(x, many(len(x), s.row)) }),
	"Forward":     onRows(func(s source, x []Row) { s.block().Forward(x) }),
	"Backward":    onRows(func(s source, x []Row) { s.block().Backward(x) }),
	"Transpose": func(s source, _ int) string {
		var b Block
		b.Transpose(s.block())
		return fmt.Sprint(b)
	},
	"Factorise": func(s source, size int) string {
		b := s.block()
		for i := range b {
			b[i][i] = Quad{10, float64(size), 1, 0} // Some lanes are not positive definite.
		}
		b.Factorise()
		return fmt.Sprint(b)
	},
	"Weigh": func(s source, size int) string {
		sums := many(size+1, s.quad)
		Weigh(sums[:size], many(size, s.row), many(size, s.quad), new(s.row()), new(s.row()))
		return fmt.Sprint(sums)
	},
	"Slide": func(s source, size int) string {
		out, binomials := many(size+2, s.five), many(2+s.IntN(9), s.five)
		for j := range binomials {
			binomials[j][0] = 1
		}
		Slide(out[:size+1], s.floats(size+len(binomials)-1), binomials, (*[5][5]float64)(many(5, s.five)))
		return fmt.Sprint(out)
	},
	"AddCross": func(s source, size int) string {
		dst := many(6, s.five)
		AddCross((*[5][5]float64)(dst), s.floats(size), many(size, s.five), many(size, s.five))
		return fmt.Sprint(dst)
	},
	"Dots": func(s source, size int) string {
		dst, ys := make([]float64, size), make([][]float64, size)
		for i := range ys {
			ys[i] = s.floats(size - 1 + s.IntN(12))
		}
		Dots(dst, s.floats(size+6), ys)
		return fmt.Sprint(dst)
	},
	"Trade": func(s source, size int) string {
		sum, position, from, bar := Tally{s.quad(), s.quad(), s.quad(), s.quad()}, s.quad(), make([]int, size), 8
		for k := range from {
			bar += 1 + s.IntN(2)
			from[k] = bar
		}
		Trade(&sum, &position, s.floats(size), from, s.floats(bar+1), &[Lanes]int{1, 2, 4, 8})
		return fmt.Sprint(sum, position)
	},
	"AddPicked": func(s source, size int) string {
		sums, picks := many(size+1, s.eight), make([]byte, size)
		for i := range picks {
			picks[i] = byte(s.Uint32())
		}
		AddPicked(sums[:size], (*[256][8]float64)(many(256, s.eight)), picks)
		return fmt.Sprint(sums)
	},
}

func TestAssemblyGivesTheBitsOfGo(t *testing.T) {
	if !useAVX2 {
		t.Skip("this processor has no AVX2")
	}
	defer func() { useAVX2 = true }()
	for name, kernel := range kernels {
		for size := range 20 {
			run := func(assembly bool) string {
				useAVX2 = assembly
				return kernel(source{rand.New(rand.NewPCG(1, uint64(size)))}, size)
			}
			if got, want := run(true), run(false); got != want {
				t.Errorf("%s of size %d:\nassembly %s\nGo       %s", name, size, got, want)
			}
		}
	}
}
