package fofr

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// The criterion has plateaus and sometimes a second minimum, so one descent is
// not enough. The search scores a grid and descends from its best points.
const (
	starts    = 4
	bound     = 25    // On |ln λ|. At the top a term is constant, which is a normal outcome.
	maxStep   = 4     // In ln λ: the grid's spacing.
	minStep   = 1e-7  // In ln λ.
	tolerance = 1e-10 // On the fall in the criterion that the next step promises.
	maxSteps  = 200   // A guard only: the tolerance ends a descent.
)

var gridLevels = [...]float64{-12, -8, -4, 0, 4, 8}

const gridSize = len(gridLevels) * len(gridLevels) * len(gridLevels)

// A grid gives a system's factor at each point of gridLevels³, by index. The
// factor is valid until the next call.
type grid func(i int) *factor

// freshGrid factorises on demand, which is cheapest for a single fit.
func (s *system) freshGrid() grid {
	const n = len(gridLevels)
	f := new(factor)
	return func(i int) *factor {
		s.factorise(f, smoothing{gridLevels[i/(n*n)], gridLevels[i/n%n], gridLevels[i%n]})
		return f
	}
}

// storedGrid factorises every point once. The factors do not depend on the
// prices, so replicates share them.
func (s *system) storedGrid() grid {
	fresh, factors := s.freshGrid(), make([]factor, gridSize)
	for i := range factors {
		factors[i] = *fresh(i)
	}
	return func(i int) *factor { return &factors[i] }
}

// smooth returns the factor at the smoothing that minimises the criterion. It
// takes short cuts unless quick is nil.
func (s *system) smooth(y *response, point grid, quick *shortCuts) (*factor, error) {
	var values [gridSize]float64
	var left remainder
	for i := range values {
		f := point(i)
		if i%(gridSize/len(gridLevels)) == 0 { // The intercept's λ has changed.
			left = s.eliminate(f, y)
		}
		values[i] = left.criterion(f, y)
	}
	var best factor
	least := math.Inf(1)
	for range starts {
		i := floats.MinIdx(values[:])
		if math.IsInf(values[i], 1) {
			break
		}
		f := *point(i)
		if quick != nil {
			quick.finished = len(quick.passed)
		}
		if value := s.descend(&f, values[i], y, quick); value < least {
			best, least = f, value
		}
		values[i] = math.Inf(1)
	}
	if !best.ok {
		return nil, errExact
	}
	return &best, nil
}

// descend moves f, where the criterion has the given value, to a local minimum
// by Newton's method with step halving. It returns the value there, or +Inf if
// it joins an earlier descent first.
func (s *system) descend(f *factor, value float64, y *response, quick *shortCuts) float64 {
	var trial factor
	for range maxSteps {
		var d slope
		switch {
		case quick == nil:
			d = s.slope(f, y)
		case quick.joined(f.at):
			return math.Inf(1)
		default:
			d = s.quickSlope(f, y)
		}
		step, promise := d.newton(f.at)
		if !(promise > tolerance) {
			break
		}
		for {
			s.factorise(&trial, f.at.plus(step))
			if v := s.criterion(&trial, y); v < value {
				*f, value = trial, v
				break
			}
			step = step.times(0.5)
			if promise /= 2; promise < tolerance || step.length() < minStep {
				return value // What is left to gain is below the criterion's rounding error.
			}
		}
	}
	return value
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
