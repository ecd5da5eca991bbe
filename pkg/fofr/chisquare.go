package fofr

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"
)

// chiSquareMixTail returns P(Σ wⱼ·χ²₁ > x), taking a negative weight for a
// rounded 0. It evaluates Imhof's (1961) inversion integral
//
//	P = 1/(2πi) ∫ exp φ(s) ds,  φ(s) = −½ Σ ln(1 − 2wⱼs) − sx − ln s.
//
// Imhof's path is the imaginary axis, where the integrand oscillates and dies
// slowly if a few weights dominate. This path is a hyperbola through the saddle
// point of φ that bends to the right, where the integrand dies exponentially.
// The trapezoid rule then gives about ten significant digits, far into the tail.
func chiSquareMixTail(weights []float64, x float64) float64 {
	largest := floats.Max(weights)
	if !(x > 0 && largest > 0) {
		return 1
	}
	// Rescale so that the pole is at s = 0 and the first branch point at s = 1.
	x /= 2 * largest
	w := make([]float64, len(weights))
	for j, v := range weights {
		w[j] = max(v, 0) / largest
	}
	saddle, width := saddlePoint(w, x)

	const (
		bend       = 0.5 // The path's slope far from the axis.
		step       = 1.0 / 16
		negligible = 1e-15
		maxPoints  = 2000 // Enough for one weight and any x.
	)
	var sum float64
	for k := range maxPoints {
		sinh, cosh := math.Sinh(step*float64(k)), math.Cosh(step*float64(k))
		s := complex(saddle+width*bend*(cosh-1), width*sinh)
		divisor := s
		for _, v := range w {
			divisor *= cmplx.Sqrt(1 - complex(v, 0)*s) // One root of the product would lose its branch.
		}
		term := cmplx.Exp(-s*complex(x, 0)) / divisor * complex(width*bend*sinh, width*cosh)
		sum += trapezoid(k, maxPoints) * imag(term)
		if cmplx.Abs(term) <= negligible*sum {
			break
		}
	}
	// The lower half of the path mirrors the upper.
	return max(0, min(1, sum*step/math.Pi))
}

// saddlePoint returns the minimum on (0, 1) of the convex function
// φ(s) = −½ Σ ln(1 − wⱼs) − sx − ln s, and 1/√φ″ there. Any point of the
// interval gives the same integral, so bisection is accurate enough.
func saddlePoint(w []float64, x float64) (s, width float64) {
	lo, hi := 0.0, 1.0
	for range 40 {
		s = (lo + hi) / 2
		first, second := -x-1/s, 1/(s*s)
		for _, v := range w {
			r := v / (1 - v*s)
			first += r / 2
			second += r * r / 2
		}
		width = 1 / math.Sqrt(second)
		if first < 0 {
			lo = s
		} else {
			hi = s
		}
	}
	return s, width
}
