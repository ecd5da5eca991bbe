package fofr

import (
	"testing"

	"gonum.org/v1/gonum/floats"
)

// surfaceOf returns the Surface of a β that is linear in each argument.
func surfaceOf(W, H int, beta func(w, h float64) float64) Surface {
	s := Surface{W: W, H: H}
	for _, w := range span(lagDim, 0, float64(W)) {
		for _, h := range span(horizonDim, 1, float64(H)) {
			s.Coef = append(s.Coef, beta(w, h))
		}
	}
	return s
}

func TestMeasuresOfCrossingSurface(t *testing.T) {
	// Worked by hand for β = h − 4.25, W = 10, H = 8. |β| at h = 1…8 is 3.25, 2.25,
	// 1.25, .25, .75, 1.75, 2.75, 3.75, and its running trapezoid sum is 0, 2.75,
	// 4.5, 5.25, 5.75, 7, 9.25, 12.5. Trapezoids give a uniform w the variance (W²+2)/12.
	byHorizon, byLag := surfaceOf(10, 8, func(_, h float64) float64 { return h - 4.25 }).Marginals()
	nearAll(t, "β̄", byHorizon, span(8, -32.5, 37.5), 1e-12)
	nearAll(t, "β̃", byLag, span(11, 12.5, 12.5), 1e-12)
	want := Measures{Delta: 2.75 / 12.5, H50: 5.4, WBar: 5, U: 1.02, HStar: 4.25, Crosses: true}
	nearMeasures(t, marginals{byHorizon, byLag}.measures(), want, 1e-12)
}

func TestFlatMeasures(t *testing.T) {
	for _, s := range append([]shape{{W: 4, H: 5}}, shapes...) {
		W, H := float64(s.W), float64(s.H)
		want := Measures{Delta: (H/4 - 1) / (H - 1), H50: (H + 1) / 2, WBar: W / 2, U: 1 + 2/(W*W)}
		nearMeasures(t, FlatMeasures(s.W, s.H), want, 1e-12)
	}
}

func TestMemoryAtTheEndsOfTheWindow(t *testing.T) {
	// Two equal point masses W apart have the variance W²/4.
	wBar, u := marginals{byLag: []float64{1, 0, 0, 0, 1}}.memory()
	near(t, "w̄", wBar, 2, 1e-12)
	near(t, "U", u, 3, 1e-12)
}

func TestReversal(t *testing.T) {
	for _, tt := range []struct {
		name  string
		curve []float64
		want  float64 // 0 for no crossing
	}{
		{"one sign", []float64{1, 2, 3, 2, 1}, 0},
		{"touches zero", []float64{1, 0, 1, 0, 0}, 0},
		{"starts at zero", []float64{0, 0, 1, 2, 3}, 0},
		{"between bars", []float64{2, 1, -3, -1, 5}, 2.25},
		{"through a bar", []float64{2, 1, 0, -1, -2}, 3},
		{"along zero", []float64{1, 0, 0, -1, -2}, 2},
		{"touches, then crosses", []float64{1, 0, 1, -1, -2}, 3.5},
	} {
		for _, scale := range []float64{1, -1, 1e-200} {
			curve := floats.ScaleTo(make([]float64, len(tt.curve)), scale, tt.curve)
			got, crosses := marginals{byHorizon: curve}.reversal()
			near(t, tt.name, got, tt.want, 1e-12)
			if crosses != (tt.want > 0) {
				t.Errorf("%s: crosses = %v", tt.name, crosses)
			}
		}
	}
}
