package fofr

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestChiSquareMixTailWithEqualWeights(t *testing.T) {
	for _, k := range []int{1, 2, 3, 10, 25} {
		weights := append(slices.Repeat([]float64{3e-7}, k), 0, -1e-25)
		for _, x := range []float64{1e-30, 1e-6, 0.1, 1, 5, 25, 60, 200, 1000} {
			want := distuv.ChiSquared{K: float64(k)}.Survival(x)
			near(t, fmt.Sprintf("P(χ²(%d) > %g)", k, x), chiSquareMixTail(weights, 3e-7*x), want, 1e-10*want)
		}
	}
}

// A weight that occurs twice gives an exponential variable, and a sum of those
// has the tail Σᵢ exp(−x/2wᵢ) ∏ⱼ wᵢ/(wᵢ − wⱼ), over j ≠ i.
func TestChiSquareMixTailWithUnequalWeights(t *testing.T) {
	for _, ratio := range []float64{0.5, 0.1, 1e-3} {
		w := series(12, func(i int) float64 { return math.Pow(ratio, float64(i)) })
		for _, x := range []float64{1e-3, 0.5, 4, 20, 100, 900} {
			var want float64
			for i := range w {
				term := math.Exp(-x / (2 * w[i]))
				for j := range w {
					if j != i {
						term *= w[i] / (w[i] - w[j])
					}
				}
				want += term
			}
			near(t, fmt.Sprintf("ratio %g, x = %g", ratio, x), chiSquareMixTail(slices.Repeat(w, 2), x), want, 1e-10*want)
		}
	}
}

func TestChiSquareMixTailAtTheExtremes(t *testing.T) {
	for _, weights := range [][]float64{{1}, {1, 0.5, 0}, slices.Repeat([]float64{1}, 25)} {
		for x, want := range map[float64]float64{0: 1, 1e-300: 1, 1e5: 0, 1e300: 0} {
			near(t, fmt.Sprintf("tail of %v at %g", weights, x), chiSquareMixTail(weights, x), want, 1e-10)
		}
	}
	near(t, "tail with no weight", chiSquareMixTail([]float64{0, 0}, 0), 1, 0)
}
