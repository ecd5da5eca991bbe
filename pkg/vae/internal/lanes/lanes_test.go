package lanes

import (
	"math"
	"slices"
	"testing"
)

// The layers are tested through package vae, against gorgonia and finite differences.

func TestExp(t *testing.T) {
	x := []float32{-1e30, -81, 81, 1e30, float32(math.Inf(1)), float32(math.Inf(-1)), 0, 1e-20}
	for i := range 80008 {
		x = append(x, float32(i)/500-80)
	}
	plain := slices.Clone(x)
	portable.exp(plain, &expTerms)
	for name := range Each() {
		got := slices.Clone(x)
		Exp(got)
		for j, v := range x {
			want := math.Exp(min(max(float64(v), -80), 80))
			if !(math.Abs(float64(got[j])/want-1) < 2e-7) || got[j] != plain[j] {
				t.Fatalf("%s: exp(%g) = %g, and %g in Go; want %g", name, v, got[j], plain[j], want)
			}
		}
	}
}

func TestExpKeepsNaN(t *testing.T) {
	for name := range Each() {
		x := [Widest]float32{float32(math.NaN())}
		if Exp(x[:]); !math.IsNaN(float64(x[0])) {
			t.Errorf("%s: exp(NaN) = %g, which would hide a divergence", name, x[0])
		}
	}
}

func TestAdamFlushesDeadMoments(t *testing.T) {
	type vector = [Widest]float32
	for name := range Each() {
		w, g, m, v := vector{}, vector{}, vector{-1e-30, -1}, vector{1e-30, 1}
		Adam(w[:], g[:], m[:], v[:], 1, 1)
		if m != (vector{0, -MeanDecay}) || v != (vector{0, SquareDecay}) {
			t.Errorf("%s: moments %v and %v", name, m, v)
		}
	}
}

func TestDivideIsExactForTheLargestRows(t *testing.T) {
	for name := range Each() {
		for _, n := range []int32{2, 3, 49, 500, 99_991} {
			var index, got Index
			for r := range index {
				index[r] = (math.MaxInt32/n-int32(r/2))*n - int32(r%2) // a snapshot's first row, or the one before
			}
			Divide(&got, &index, n)
			for r, k := range got {
				if k != index[r]/n {
					t.Errorf("%s: %d / %d = %d", name, index[r], n, k)
				}
			}
		}
	}
}
