package mixed

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// spectrum diagonalises the random effects once the conditions' means are taken out.
// With N the counts by group and condition, and D and E the diagonal matrices of
// the conditions' and groups' sizes,
//
//	E − N D⁻¹ Nᵀ = U diag(λ) Uᵀ.
//
// An LMM's deviance is then a sum over λ, for any response and any variance ratio.
type spectrum struct {
	values   []float64  // λ, with exact zeros
	rank     int        // how many λ are positive
	vectors  *mat.Dense // U
	loadings *mat.Dense // B = D⁻¹NᵀU: how each component enters each condition's mean
	inverse  []float64  // the diagonal of D⁻¹
}

func (d *Design) findSpectrum() error {
	s := &d.spectrum
	for _, n := range d.conditionSize {
		s.inverse = append(s.inverse, 1/n)
	}
	counts := mat.NewDense(len(d.groupSize), len(d.conditions), nil)
	for i, g := range d.group {
		counts.RawRowView(g)[d.condition[i]]++
	}
	information := weightedGram(counts, s.inverse)
	information.Scale(-1, information)
	for g, n := range d.groupSize {
		information.RawRowView(g)[g] += n
	}

	var eigen mat.EigenSym
	if !eigen.Factorize(symmetric(information), true) {
		return errors.New("the groups' eigenvalues did not converge")
	}
	s.values, s.vectors, s.loadings = eigen.Values(nil), new(mat.Dense), new(mat.Dense)
	eigen.VectorsTo(s.vectors)
	zero := 1e-10 * floats.Max(d.groupSize)
	for k, v := range s.values {
		if v < zero {
			s.values[k] = 0
		} else {
			s.rank++
		}
	}
	s.loadings.Mul(counts.T(), s.vectors)
	for c, w := range s.inverse {
		floats.Scale(w, s.loadings.RawRowView(c))
	}
	return nil
}

// profile is a response reduced to what its likelihood depends on. Its methods take
// the variance ratio γ = σ²(group) / σ²(residual).
type profile struct {
	*spectrum
	means   []float64 // raw means by condition
	z       []float64 // Uᵀ times the groups' sums of deviations from those means
	between []float64 // z²/λ: the sum of squares that each component can explain
	within  float64   // the sum of squares that neither conditions nor groups explain
}

func (d *Design) newProfile(y []float64) *profile {
	p := &profile{spectrum: &d.spectrum, means: meansBy(d.condition, d.conditionSize, y)}
	sums := make([]float64, len(d.groupSize))
	for i, v := range y {
		e := v - p.means[d.condition[i]]
		sums[d.group[i]] += e
		p.within += e * e
	}
	p.z, p.between = mulVec(p.vectors.T(), sums), make([]float64, len(sums))
	for k, lambda := range p.values {
		if lambda == 0 {
			p.z[k] = 0
			continue
		}
		p.between[k] = p.z[k] * p.z[k] / lambda
		p.within -= p.between[k]
	}
	return p
}

// rss returns the penalised residual sum of squares and its first two derivatives:
//
//	R(γ) = within + Σ between / (1 + γλ).
func (p *profile) rss(gamma float64) (r, slope, curvature float64) {
	r = p.within
	for k, lambda := range p.values {
		s := 1 / (1 + gamma*lambda)
		r += p.between[k] * s
		slope -= p.between[k] * s * s * lambda
		curvature += 2 * p.between[k] * s * s * s * lambda * lambda
	}
	return r, slope, curvature
}

// A criterion is a deviance with σ² and the fixed effects profiled out, as a
// function of γ. It returns its value and its slope.
type criterion func(gamma float64) (value, slope float64)

// profiled returns Σ ln(1 + γw) + n·(1 + ln(2πR/n)) and its slope, given R(γ) and R′(γ).
func profiled(gamma float64, w []float64, n, r, rSlope float64) (value, slope float64) {
	value, slope = n*(1+math.Log(2*math.Pi*r/n)), n*rSlope/r
	for _, v := range w {
		value += math.Log1p(gamma * v)
		slope += v / (1 + gamma*v)
	}
	return value, slope
}

// criterion is that of REML with w = λ and n the residual degrees of freedom, and
// that of ML with w the groups' sizes and n the number of observations.
func (p *profile) criterion(w []float64, n float64) criterion {
	return func(gamma float64) (float64, float64) {
		r, slope, _ := p.rss(gamma)
		return profiled(gamma, w, n, r, slope)
	}
}

// nullCriterion is the ML criterion of y ~ 1 + (1 | group).
func (d *Design) nullCriterion(y []float64) criterion {
	means := meansBy(d.group, d.groupSize, y)
	var within float64
	for i, v := range y {
		e := v - means[d.group[i]]
		within += e * e
	}
	weights := make([]float64, len(means))
	return func(gamma float64) (float64, float64) {
		for g, n := range d.groupSize {
			weights[g] = n / (1 + gamma*n)
		}
		mean := floats.Dot(weights, means) / floats.Sum(weights)
		r, slope := within, 0.0
		for g, w := range weights {
			e := means[g] - mean
			r += w * e * e
			slope -= w * w * e * e
		}
		return profiled(gamma, d.groupSize, float64(len(y)), r, slope)
	}
}

// minimise returns the lowest point of f over γ ≥ 0. A sparse design can have
// several minima, so it brackets them all on a geometric grid and bisects each.
func (f criterion) minimise() (gamma, value float64) {
	const (
		smallest = 1e-8 // lme4 calls a fit singular below this ratio.
		largest  = 1e14
		step     = 1.5
	)
	value, _ = f(0)
	_, before := f(smallest)
	for lo := smallest; lo < largest; lo *= step {
		_, after := f(lo * step)
		if before < 0 && (after >= 0 || lo*step >= largest) {
			root := f.bisect(lo, lo*step)
			if v, _ := f(root); v < value {
				gamma, value = root, v
			}
		}
		before = after
	}
	return gamma, value
}

func (f criterion) bisect(lo, hi float64) float64 {
	for hi-lo > 1e-14*hi {
		mid := (lo + hi) / 2
		if _, slope := f(mid); slope < 0 {
			lo = mid
		} else {
			hi = mid
		}
	}
	return lo
}
