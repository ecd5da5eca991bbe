package mixed

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// LMM fits a linear mixed model by REML. Its terms get Type III F tests with
// Satterthwaite's degrees of freedom, and its intercept the same test of t².
// The likelihood-ratio test refits both models by ML.
func (d *Design) LMM(y []float64) (*Fit, error) {
	if err := d.checkLength(len(y)); err != nil {
		return nil, err
	}
	for i, v := range y {
		if !(math.Abs(v) < 1e100) {
			return nil, fmt.Errorf("the response is %g at index %d, but must be a number below 1e100 in size; "+
				"rescale it or leave the observation out", v, i)
		}
	}
	f, p := d.newFit(), d.newProfile(y)
	n, df := float64(len(y)), len(y)-f.Rank
	if df == 0 {
		return f.untestable(Saturated), nil
	}
	// The groups' variance needs contrasts between groups, and others within them.
	random := p.rank > 0 && p.rank < df
	unexplained, _, _ := p.rss(0)
	if random {
		unexplained = p.within
	}
	if roundoff := 1e-12*n*stat.PopVariance(y, nil) + 1e-26*floats.Dot(y, y); unexplained <= roundoff {
		return f.untestable(NoVariation), nil
	}
	lowest := func(c criterion) (gamma, value float64) {
		if random {
			return c.minimise()
		}
		value, _ = c(0)
		return 0, value
	}

	gamma, reml := lowest(p.criterion(p.values, float64(df)))
	s := p.solve(gamma, float64(df))
	for _, size := range d.conditionSize {
		reml += math.Log(size)
	}
	f.Deviance, f.VarResidual = new(reml+2*d.logDetCoding), new(s.variance)
	if random {
		f.VarGroup = new(gamma * s.variance)
	}

	mean := s.estimate(d.intercept)
	f.Intercept, f.InterceptTest.Result = &mean, fTest(mean.tSquared(), 1, mean.DF)
	for k, t := range d.terms {
		if t.hypothesis != nil {
			f.Terms[k].Result, f.Terms[k].Problem = s.test(t.hypothesis)
		}
	}
	if f.Rank > 1 {
		_, full := lowest(p.criterion(d.groupSize, n))
		_, null := lowest(d.nullCriterion(y))
		f.LRT.Result = chiSquareTest(null-full, f.Rank-1)
	}
	f.Means = make([][]Estimate, len(d.levels))
	for factor, levels := range d.levels {
		for level := range levels {
			f.Means[factor] = append(f.Means[factor], s.estimate(d.levelWeights(factor, level)))
		}
	}
	return f, nil
}

// solution is an LMM at its REML estimates. The conditions' means have covariance
//
//	σ²·(D⁻¹ + B diag(γ/(1 + γλ)) Bᵀ).
type solution struct {
	*spectrum
	means       []float64
	variance    float64   // σ²
	shrink      []float64 // γ/(1 + γλ)
	shrinkSlope []float64 // its derivative in γ
	// The asymptotic covariance of the estimates of γ and ln σ².
	varGamma, covariance, varLogScale float64
}

func (p *profile) solve(gamma, df float64) *solution {
	r, slope, curvature := p.rss(gamma)
	s := &solution{spectrum: p.spectrum, variance: r / df, varLogScale: 2 / df}

	effects := make([]float64, len(p.values))
	hGamma, hCross := curvature/s.variance, -slope/s.variance // the REML criterion's Hessian
	for k, lambda := range p.values {
		t := 1 / (1 + gamma*lambda)
		s.shrink, s.shrinkSlope = append(s.shrink, gamma*t), append(s.shrinkSlope, t*t)
		effects[k] = gamma * t * p.z[k]
		hGamma -= lambda * lambda * t * t
	}
	s.means = mulVec(p.loadings, effects)
	floats.SubTo(s.means, p.means, s.means)

	// On the boundary γ counts as known, which leaves the residual degrees of freedom.
	if det := hGamma*df - hCross*hCross; gamma > 0 && det > 0 {
		s.varGamma, s.covariance, s.varLogScale = 2*df/det, -2*hCross/det, 2*hGamma/det
	}
	return s
}

// estimate returns wᵀμ. Satterthwaite's degrees of freedom are 2 / Var(ln v), where v
// is the estimate's variance and Var(ln v) comes from the delta method.
func (s *solution) estimate(w []float64) Estimate {
	var v, slope float64
	for c, x := range w {
		v += x * x * s.inverse[c]
	}
	for k, x := range mulVec(s.loadings.T(), w) {
		v += x * x * s.shrink[k]
		slope += x * x * s.shrinkSlope[k]
	}
	g := slope / v // ∂ ln v / ∂γ
	return Estimate{
		Value: floats.Dot(w, s.means),
		SE:    math.Sqrt(v * s.variance),
		DF:    2 / (g*g*s.varGamma + 2*g*s.covariance + s.varLogScale),
	}
}

func (e Estimate) tSquared() float64 { return e.Value * e.Value / (e.SE * e.SE) }

// test makes the F test of Lμ = 0. It rotates L into uncorrelated contrasts, whose
// t² average to F.
func (s *solution) test(l *mat.Dense) (*Result, Problem) {
	var lb mat.Dense
	lb.Mul(l, s.loadings)
	cov := weightedGram(l, s.inverse)
	cov.Add(cov, weightedGram(&lb, s.shrink))
	var eigen mat.EigenSym
	if !eigen.Factorize(symmetric(cov), true) {
		return nil, NotConverged
	}
	var rotation, contrasts mat.Dense
	eigen.VectorsTo(&rotation)
	contrasts.Mul(rotation.T(), l)

	q, _ := l.Dims()
	var sum float64
	dfs := make([]float64, q)
	for i := range q {
		e := s.estimate(contrasts.RawRowView(i))
		sum += e.tSquared()
		dfs[i] = e.DF
	}
	return fTest(sum/float64(q), q, pooledDF(dfs)), ""
}

// pooledDF returns the denominator degrees of freedom at which F has the same mean
// as the average of t² variables with the given degrees of freedom ν:
//
//	2E / (E − q),  E = Σ ν/(ν − 2).
//
// As in lmerTest, it is 2 where the ν differ and that mean does not exist.
func pooledDF(nu []float64) float64 {
	lowest := floats.Min(nu)
	if floats.Max(nu)-lowest < 1e-8 {
		return lowest
	}
	if lowest <= 2 {
		return 2
	}
	var excess float64 // E − q, summed without cancellation
	for _, v := range nu {
		excess += 2 / (v - 2)
	}
	return 2 + 2*float64(len(nu))/excess
}
