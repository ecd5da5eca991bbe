package fofr

import (
	"math"
	"slices"
)

// persistence returns measures 1 and 2, δ(H/4) and h₀.₅₀ = min{h: δ(h) ≥ ½},
// from the cumulative share of eq. (9):
//
//	δ(h₀) = ∫₁^h₀ |β̄(h)| dh / ∫₁^H |β̄(h)| dh.
//
// δ is computed at whole h and is linear between.
func (m marginals) persistence() (delta, h50 float64) {
	H := len(m.byHorizon)
	mass := make([]float64, H) // mass[i] is the integral up to h = i+1.
	for i := 1; i < H; i++ {
		mass[i] = mass[i-1] + (math.Abs(m.byHorizon[i-1])+math.Abs(m.byHorizon[i]))/2
	}
	total := mass[H-1]

	whole, part := math.Modf(float64(H)/4 - 1)
	i := int(whole)
	delta = (mass[i] + part*(mass[i+1]-mass[i])) / total

	i, _ = slices.BinarySearch(mass[1:], total/2)
	return delta, float64(i+1) + (total/2-mass[i])/(mass[i+1]-mass[i])
}
