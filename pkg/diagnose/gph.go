package diagnose

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// gph estimates d from the periodogram I at the lowest √n Fourier frequencies ω:
//
//	ln I(ω) = c − d·ln(4 sin²(ω/2)) + e,  Var(e) = π²/6.
//
// A frequency with no power has no logarithm, and is left out. gph returns nil if
// fewer than three remain.
func gph(z []float64) *GPH {
	n := float64(len(z))
	roundoff := 1e-20 * floats.Dot(z, z)
	var x, y []float64
	for j := 1.0; j*j <= n; j++ {
		omega := 2 * math.Pi * j / n
		if p := power(z, omega); p > roundoff {
			x, y = append(x, 2*math.Log(2*math.Sin(omega/2))), append(y, math.Log(p))
		}
	}
	if len(x) < 3 {
		return nil
	}
	_, slope := stat.LinearRegression(x, y, nil, false)
	se := math.Pi / math.Sqrt(6*float64(len(x))*stat.PopVariance(x, nil))
	return &GPH{D: -slope, SE: se, P: math.Erfc(math.Abs(slope) / se / math.Sqrt2)}
}

// power returns |Σ zₜ·exp(iωt)|². For √n frequencies this is as fast as an FFT, and
// unlike an FFT it does not slow down when n has a large prime factor. One short
// table of phases serves every block of z, so the work is in dot products.
func power(z []float64, omega float64) float64 {
	const block = 128
	var cos, sin [block]float64
	phase, turn := complex(1, 0), cmplx.Rect(1, omega)
	for t := range block {
		cos[t], sin[t] = real(phase), imag(phase)
		phase *= turn
	}
	var sum complex128
	phase, turn = 1, cmplx.Rect(1, omega*block)
	for len(z) > 0 {
		k := min(len(z), block)
		sum += phase * complex(floats.Dot(z[:k], cos[:k]), floats.Dot(z[:k], sin[:k]))
		phase, z = phase*turn, z[k:]
	}
	return real(sum)*real(sum) + imag(sum)*imag(sum)
}
