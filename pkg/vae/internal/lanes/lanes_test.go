package lanes

import (
	"math"
	"slices"
	"testing"
)

// The layers are tested through package vae, against gorgonia and finite differences.

func TestExp(t *testing.T) {
	x := []float32{-1e30, -81, 81, 1e30, float32(math.Inf(1)), float32(math.Inf(-1)), 0, 1e-20}
	for i := range 80000 {
		x = append(x, float32(i)/500-80)
	}
	got, plain := slices.Clone(x), slices.Clone(x)
	Exp(got)
	portable.exp(plain, &expTerms)
	for j, v := range x {
		want := math.Exp(min(max(float64(v), -80), 80))
		if !(math.Abs(float64(got[j])/want-1) < 2e-7) || got[j] != plain[j] {
			t.Fatalf("exp(%g) = %g, and %g in Go; want %g", v, got[j], plain[j], want)
		}
	}
}

func TestExpKeepsNaN(t *testing.T) {
	for _, k := range []*kernels{use, &portable} {
		x := [group]float32{float32(math.NaN())}
		if k.exp(x[:], &expTerms); !math.IsNaN(float64(x[0])) {
			t.Errorf("exp(NaN) = %g, which would hide a divergence", x[0])
		}
	}
}

func TestAdamFlushesDeadMoments(t *testing.T) {
	check := func(t *testing.T) {
		w, g, m, v := [group]float32{}, [group]float32{}, [group]float32{-1e-30, -1}, [group]float32{1e-30, 1}
		Adam(w[:], g[:], m[:], v[:], 1, 1)
		if m != [group]float32{0, -MeanDecay} || v != [group]float32{0, SquareDecay} {
			t.Errorf("moments %v and %v", m, v)
		}
	}
	t.Run("detected", check)
	defer UsePortable()()
	t.Run("portable", check)
}
