package diagnose

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/topogrid/topogrid/pkg/internal/numeric"
	"github.com/topogrid/topogrid/pkg/internal/quad"
)

// gph estimates d from the periodogram I at the lowest √n Fourier frequencies ω:
//
//	ln I(ω) = c − d·ln(4 sin²(ω/2)) + e,  Var(e) = π²/6.
//
// A frequency with no power has no logarithm, and is left out. gph returns nil if
// fewer than three remain.
func gph(z []float64) *GPH {
	low := wavesOf(len(z))
	roundoff := 1e-20 * floats.Dot(z, z)
	x, y := make([]float64, 0, len(low.turns)), make([]float64, 0, len(low.turns))
	for j, p := range low.powers(z) {
		if p > roundoff {
			x, y = append(x, low.regressor[j]), append(y, math.Log(p))
		}
	}
	if len(x) < 3 {
		return nil
	}
	_, slope := stat.LinearRegression(x, y, nil, false)
	se := math.Pi / math.Sqrt(6*float64(len(x))*stat.PopVariance(x, nil))
	return &GPH{D: -slope, SE: se, P: math.Erfc(math.Abs(slope) / se / math.Sqrt2)}
}

// waves describe the frequencies of one length of series, over one block of it.
type waves struct {
	regressor []float64    // ln(4 sin²(ω/2))
	tables    [][]float64  // cos ωt and sin ωt in turn
	turns     []complex128 // exp(iω·block)
}

const block = 128

var wavesOf = numeric.Memo(func(n int) (w waves) {
	for j := 1; j*j <= n; j++ {
		omega := 2 * math.Pi * float64(j) / float64(n)
		cos, sin := make([]float64, block), make([]float64, block)
		phase, turn := complex(1, 0), cmplx.Rect(1, omega)
		for t := range block {
			cos[t], sin[t] = real(phase), imag(phase)
			phase *= turn
		}
		w.regressor = append(w.regressor, 2*math.Log(2*math.Sin(omega/2)))
		w.tables, w.turns = append(w.tables, cos, sin), append(w.turns, cmplx.Rect(1, omega*block))
	}
	return w
})

// powers returns |Σ zₜ·exp(iωt)|² at each frequency. For √n of them this is as fast
// as an FFT, and unlike an FFT it does not slow down when n has a large prime factor.
func (w waves) powers(z []float64) []float64 {
	sums, phases := make([]complex128, len(w.turns)), slices.Repeat([]complex128{1}, len(w.turns))
	dots := make([]float64, len(w.tables))
	for part := range slices.Chunk(z, block) {
		quad.Dots(dots, part, w.tables)
		for j, turn := range w.turns {
			sums[j] += phases[j] * complex(dots[2*j], dots[2*j+1])
			phases[j] *= turn
		}
	}
	powers := make([]float64, len(sums))
	for j, sum := range sums {
		powers[j] = real(sum)*real(sum) + imag(sum)*imag(sum)
	}
	return powers
}
