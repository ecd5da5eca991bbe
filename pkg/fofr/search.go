package fofr

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/topogrid/topogrid/pkg/internal/quad"
)

// The criterion has plateaus and sometimes a second minimum, so one descent is
// not enough. The search scores a grid and descends from its best points, one
// in each lane.
const (
	bound     = 25    // On |ln λ|. At the top a term is constant, which is a normal outcome.
	maxStep   = 4     // In ln λ: the grid's spacing.
	minStep   = 1e-7  // In ln λ.
	tolerance = 1e-10 // On the fall in the criterion that the next step promises.
	maxSteps  = 200   // A guard only: the tolerance ends a descent.
)

var gridLevels = [...]float64{-12, -8, -4, 0, 4, 8}

const gridSize = len(gridLevels) * len(gridLevels) * len(gridLevels)

func gridPoint(i int) smoothing {
	const n = len(gridLevels)
	return smoothing{gridLevels[i/(n*n)], gridLevels[i/n%n], gridLevels[i%n]}
}

// A workspace is the memory of one search.
type workspace struct {
	inverse square
	factor  factor
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// A grid gives a system's factor at the points of gridLevels³ from i on. The
// factor is valid until the next call.
type grid func(i int) *factor

// freshGrid factorises into f on demand, which is cheapest for a single fit.
func (s *system) freshGrid(f *factor) grid {
	return func(i int) *factor {
		s.factorise(f, [quad.Lanes]smoothing{gridPoint(i), gridPoint(i + 1), gridPoint(i + 2), gridPoint(i + 3)})
		return f
	}
}

// storedGrid factorises every point once. The factors do not depend on the
// prices, so replicates share them.
func (s *system) storedGrid() grid {
	factors := make([]factor, gridSize/quad.Lanes)
	for i := range factors {
		s.freshGrid(&factors[i])(i * quad.Lanes)
	}
	return func(i int) *factor { return &factors[i/quad.Lanes] }
}

// smooth returns the smoothing that minimises the criterion.
func (s *system) smooth(w *workspace, y *response, points grid) (smoothing, error) {
	var values [gridSize]float64
	var left remainder
	for i := 0; i < gridSize; i += quad.Lanes {
		f := points(i)
		if i%(gridSize/len(gridLevels)) == 0 { // The intercept's λ has changed.
			left = s.eliminate(f, y)
		}
		r := left
		*(*quad.Quad)(values[i:]) = r.criterion(f, y)
	}
	var descents [quad.Lanes]descent
	for l := range descents {
		i := floats.MinIdx(values[:])
		descents[l] = descent{at: gridPoint(i), value: math.Inf(1), ended: math.IsInf(values[i], 1)}
		values[i] = math.Inf(1)
	}
	s.descend(w, y, &descents)

	best := descent{value: math.Inf(1)}
	for _, d := range descents {
		if d.value < best.value {
			best = d
		}
	}
	if math.IsInf(best.value, 1) {
		return smoothing{}, errExact
	}
	return best.at, nil
}

// A descent goes to a local minimum by Newton's method with step halving.
type descent struct {
	at, step       smoothing
	value, promise float64
	steps          int
	ended          bool
}

// descend runs the descents side by side until all have ended. Each starts with
// a step of 0 from a value of +Inf.
func (s *system) descend(w *workspace, y *response, descents *[quad.Lanes]descent) {
	for slices.ContainsFunc(descents[:], func(d descent) bool { return !d.ended }) {
		var trials [quad.Lanes]smoothing
		for l, d := range descents {
			trials[l] = d.at.plus(d.step)
		}
		s.factorise(&w.factor, trials)
		r := s.eliminate(&w.factor, y)
		var slopes [quad.Lanes]slope
		var sloped bool
		for l, value := range r.criterion(&w.factor, y) {
			switch d := &descents[l]; {
			case d.ended:
			case value < d.value:
				if !sloped {
					slopes, sloped = s.slopes(w, y, &r), true
				}
				d.at, d.value, d.steps = trials[l], value, d.steps+1
				d.step, d.promise = slopes[l].newton(d.at)
				d.ended = !(d.promise > tolerance) || d.steps > maxSteps
			default:
				d.step, d.promise = d.step.times(0.5), d.promise/2
				// What is left to gain may be below the criterion's rounding error.
				d.ended = d.promise < tolerance || d.step.length() < minStep
			}
		}
	}
}

// newton returns a descent step from at, and the fall in the criterion that the
// gradient promises for it. It solves H·step = −g by LDLᵀ, with each pivot made
// positive and large enough to keep the step within maxStep.
func (d slope) newton(at smoothing) (step smoothing, promise float64) {
	var l [penalties][penalties]float64
	var pivot [penalties]float64
	for p, g := range d.gradient {
		if math.Abs(at[p]) == bound && g*at[p] < 0 {
			continue // Held by its bound: its pivot, row and step stay 0.
		}
		step[p], pivot[p] = -g, d.hessian[p][p]
		for r := range p {
			if pivot[r] == 0 {
				continue
			}
			v := d.hessian[p][r]
			for q := range r {
				v -= l[p][q] * l[r][q] * pivot[q]
			}
			l[p][r] = v / pivot[r]
			pivot[p] -= l[p][r] * v
			step[p] -= l[p][r] * step[r]
		}
		pivot[p] = max(math.Abs(pivot[p]), math.Abs(step[p])/maxStep)
	}
	for p := penalties - 1; p >= 0; p-- {
		if pivot[p] == 0 {
			continue
		}
		step[p] /= pivot[p]
		for r := p + 1; r < penalties; r++ {
			step[p] -= l[r][p] * step[r]
		}
	}
	if length := step.length(); length > maxStep {
		step = step.times(maxStep / length)
	}
	for p, g := range d.gradient {
		promise -= g * step[p]
	}

	// On a plateau the criterion is a + b/λ, and Newton's step in ln λ is 1 for
	// ever. Once little else is left to gain, cross it in long strides.
	const settled, nearOne = 1e-2, 0.05
	for p, v := range step {
		if promise < settled && math.Abs(v-1) < nearOne && d.gradient[p] < 0 {
			step[p] = maxStep
		}
	}
	return step, promise
}

// plus returns at + step, kept within the bounds.
func (at smoothing) plus(step smoothing) smoothing {
	for p, v := range step {
		at[p] = max(-bound, min(bound, at[p]+v))
	}
	return at
}

func (at smoothing) times(c float64) smoothing {
	return smoothing{c * at[0], c * at[1], c * at[2]}
}

func (at smoothing) length() float64 {
	return max(math.Abs(at[0]), math.Abs(at[1]), math.Abs(at[2]))
}
