package mixed

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// trial is one binary outcome, with the index of its condition's log-odds.
type trial struct {
	condition int
	success   bool
}

// laplace is the Laplace approximation to a logistic model's negative log-likelihood.
// Its argument x holds each condition's log-odds μ, then the groups' standard
// deviation θ. With b a group's conditional mode and p = logistic(μ + b), each group adds
//
//	−Σ ln Pr(y | p) + b²/(2θ²) + ½ ln(1 + θ² Σ p(1 − p)).
//
// That is even in θ, so θ needs no bound at 0.
type laplace struct {
	groups [][]trial
	random bool // If false, θ stays at 0.
}

func logistic(eta float64) float64 { return 1 / (1 + math.Exp(-eta)) }

// residual returns y − p and p at the log-odds eta.
func (t trial) residual(eta float64) (r, p float64) {
	p = logistic(eta)
	if t.success {
		return 1 - p, p
	}
	return -p, p
}

// loss returns −ln Pr(y) at the log-odds eta.
func (t trial) loss(eta float64) float64 {
	if t.success {
		eta = -eta
	}
	return max(eta, 0) + math.Log1p(math.Exp(-math.Abs(eta)))
}

// groupState holds a group's sums at its conditional mode. With w = p(1 − p), they
// are those of y − p, of w, and of w's first two derivatives in the log-odds.
type groupState struct {
	mode         float64
	r, w, w1, w2 float64
}

// findMode solves b = v·Σ(y − p) by Newton's method, kept inside a shrinking bracket.
func findMode(trials []trial, mu []float64, v float64) groupState {
	hi := v * float64(len(trials))
	lo := -hi
	var s groupState
	for b, last := 0.0, math.Inf(1); ; {
		s = groupState{mode: b}
		for _, t := range trials {
			r, p := t.residual(mu[t.condition] + b)
			w := p * (1 - p)
			s.r, s.w, s.w1, s.w2 = s.r+r, s.w+w, s.w1+w*(1-2*p), s.w2+w*(1-6*w)
		}
		step := (v*s.r - b) / (1 + v*s.w)
		if step > 0 {
			lo = b
		} else {
			hi = b
		}
		if !(min(math.Abs(step), hi-lo) > 1e-13*(1+math.Abs(b))) {
			return s
		}
		if b+step <= lo || b+step >= hi || math.Abs(step) > last/2 {
			step = (lo+hi)/2 - b
		}
		b, last = b+step, math.Abs(step)
	}
}

// evaluate returns the value and the gradient at x.
func (l laplace) evaluate(x []float64) (value float64, gradient []float64) {
	m := len(x) - 1
	theta, v := x[m], x[m]*x[m]
	gradient = make([]float64, len(x))
	for _, trials := range l.groups {
		s := findMode(trials, x, v)
		det := 1 + v*s.w
		kappa := v / det // The mode moves by −κw for a unit of one trial's μ.
		for _, t := range trials {
			eta := x[t.condition] + s.mode
			r, p := t.residual(eta)
			value += t.loss(eta)
			gradient[t.condition] += kappa/2*p*(1-p)*(1-2*p-kappa*s.w1) - r
		}
		if v > 0 {
			value += (s.mode*s.mode/v + math.Log(det)) / 2
		}
		gradient[m] += theta * ((s.w+kappa*s.w1*s.r)/det - s.r*s.r)
	}
	return value, gradient
}

// hessian returns the second derivatives at x. In μ, each group adds
//
//	diag(w + κt/2) − κ·wwᵀ − ½κ²·(aaᵀ + twᵀ + wtᵀ − κ(Σw″ − κ(Σw′)²)·wwᵀ),
//
// where a = w′ − κwΣw′ and t = w″ − κw′Σw′. The column for θ is a central
// difference of the gradient.
func (l laplace) hessian(x []float64) *mat.SymDense {
	m := len(x) - 1
	h := mat.NewSymDense(m+1, nil)
	ws, as, ts := mat.NewVecDense(m+1, nil), mat.NewVecDense(m+1, nil), mat.NewVecDense(m+1, nil)
	w, a, t := ws.RawVector().Data, as.RawVector().Data, ts.RawVector().Data
	for _, trials := range l.groups {
		s := findMode(trials, x, x[m]*x[m])
		kappa := x[m] * x[m] / (1 + x[m]*x[m]*s.w)
		clear(w)
		clear(a)
		clear(t)
		for _, trial := range trials {
			c := trial.condition
			p := logistic(x[c] + s.mode)
			weight := p * (1 - p)
			w[c] += weight
			a[c] += weight * (1 - 2*p - kappa*s.w1)
			t[c] += weight * (1 - 6*weight - kappa*s.w1*(1-2*p))
		}
		for c := range m {
			h.SetSym(c, c, h.At(c, c)+w[c]+kappa/2*t[c])
		}
		half := kappa * kappa / 2
		h.SymRankOne(h, half*kappa*(s.w2-kappa*s.w1*s.w1)-kappa, ws)
		h.SymRankOne(h, -half, as)
		h.RankTwo(h, -half, ts, ws)
	}

	if x[m] == 0 { // θ is held at 0, where it is orthogonal to μ.
		h.SetSym(m, m, 1)
		return h
	}
	delta := 1e-5 * (1 + math.Abs(x[m]))
	shifted := slices.Clone(x)
	shifted[m] = x[m] + delta
	_, above := l.evaluate(shifted)
	shifted[m] = x[m] - delta
	_, below := l.evaluate(shifted)
	for i := range x {
		h.SetSym(i, m, (above[i]-below[i])/(2*delta))
	}
	return h
}

// optimum is where a search ended.
type optimum struct {
	x         []float64
	deviance  float64
	converged bool
}

func (o optimum) sd() float64 { return math.Abs(o.x[len(o.x)-1]) }

func (o optimum) problem() Problem {
	// Past this θ, most groups' outcomes are all alike and the approximation fails.
	const maxSD = 5
	switch {
	case o.sd() > maxSD:
		return GroupSeparation
	case !o.converged:
		return NotConverged
	}
	return ""
}

// minimise searches from the given log-odds, which must be the best ones at θ = 0.
func (l laplace) minimise(logOdds []float64) optimum {
	flat := append(slices.Clone(logOdds), 0)
	value, _ := l.evaluate(flat)
	singular := optimum{x: flat, deviance: 2 * value, converged: true}
	if !l.random {
		return singular
	}
	best := l.descend(append(slices.Clone(logOdds), 1))
	if singular.deviance <= best.deviance+1e-9 {
		return singular
	}
	return best
}

// descend is Newton's method, with a ridge that grows until a step goes downhill.
func (l laplace) descend(x []float64) optimum {
	const maxSteps = 200
	value, gradient := l.evaluate(x)
	hessian := l.hessian(x)
	var ridge float64
	for range maxSteps {
		if step, ok := newtonStep(hessian, gradient, ridge); ok {
			next := floats.SubTo(make([]float64, len(x)), x, step)
			nextValue, nextGradient := l.evaluate(next)
			// The gain that Newton's method predicts is then lost in rounding.
			if floats.Dot(step, gradient) < 1e-12*(1+value) {
				return optimum{x: next, deviance: 2 * nextValue, converged: true}
			}
			if nextValue < value {
				x, value, gradient, hessian = next, nextValue, nextGradient, l.hessian(next)
				ridge /= 10
				continue
			}
		}
		ridge = max(10*ridge, 1e-3)
	}
	return optimum{x: x, deviance: 2 * value}
}

// newtonStep returns (H + ridge·I)⁻¹g, if that matrix is positive definite.
func newtonStep(h *mat.SymDense, g []float64, ridge float64) ([]float64, bool) {
	damped := mat.NewSymDense(len(g), nil)
	damped.CopySym(h)
	for i := range g {
		damped.SetSym(i, i, h.At(i, i)+ridge)
	}
	return solveDefinite(damped, g)
}
