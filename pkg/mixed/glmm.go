package mixed

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/internal/numeric"
)

// GLMM fits a binomial mixed model with a logit link, by the Laplace approximation.
// Its terms and intercept get Type III Wald χ² tests.
//
// A condition whose outcomes are all the same is separated: its log-odds are
// infinite. GLMM returns the limit that lme4 approaches as its optimiser runs on.
// A Wald statistic loses whatever involves a separated condition, and has no Result
// if nothing is left of it. The LRT's statistic has a proper limit, but data that
// sparse make it reject too often. Both are marked with Separation.
func (d *Design) GLMM(y []bool) (*Fit, error) {
	if err := d.checkLength(len(y)); err != nil {
		return nil, err
	}
	successes := make([]float64, len(d.conditions))
	for i, success := range y {
		if success {
			successes[d.condition[i]]++
		}
	}
	var w wald
	var logOdds []float64
	index := make([]int, len(successes)) // a condition's place in logOdds, or −1
	for c, k := range successes {
		if k == 0 || k == d.conditionSize[c] {
			index[c], w.separated = -1, append(w.separated, c)
			continue
		}
		index[c], w.free = len(w.free), append(w.free, c)
		logOdds = append(logOdds, math.Log(k/(d.conditionSize[c]-k)))
	}

	f := d.newFit()
	f.Separated = len(w.separated)
	n, k := float64(len(y)), floats.Sum(successes)
	switch {
	case len(y) == f.Rank:
		return f.untestable(Saturated), nil
	case k == 0 || k == n:
		return f.untestable(NoVariation), nil
	}

	model := d.newLaplace(y, index)
	full := model.minimise(logOdds)
	f.Deviance = new(full.deviance)
	if model.random && len(logOdds) > 0 {
		f.VarGroup = new(full.sd() * full.sd())
	}
	w.logOdds, w.problem = full.x[:len(logOdds)], full.problem()
	if f.Rank > 1 {
		null := d.newLaplace(y, make([]int, len(index))).minimise([]float64{math.Log(k / (n - k))})
		f.LRT.Result = chiSquareTest(null.deviance-full.deviance, f.Rank-1)
		f.LRT.Problem = cmp.Or(w.problem, null.problem())
		if f.LRT.Problem == "" && f.Separated > 0 {
			f.LRT.Problem = Separation
		}
	}

	// The covariance comes from the Hessian in μ and θ together, as in lme4.
	if !full.converged || !invertDefinite(&w.cov, model.hessian(full.x)) {
		return f.untestable(cmp.Or(w.problem, NotConverged)), nil
	}
	intercept := mat.NewDense(1, f.Rank, d.intercept)
	if value, cov := w.finitePart(intercept); value != nil {
		f.Intercept = &Estimate{Value: value[0], SE: math.Sqrt(cov.At(0, 0))}
	}
	w.test(&f.InterceptTest, intercept)
	for i, t := range d.terms {
		if t.hypothesis != nil {
			w.test(&f.Terms[i], t.hypothesis)
		}
	}
	return f, nil
}

// newLaplace gives each condition the log-odds at its index. A condition at −1 is
// fitted exactly, and adds nothing to the likelihood.
func (d *Design) newLaplace(y []bool, index []int) laplace {
	l := laplace{
		groups: make([][]trial, len(d.groupSize)),
		random: d.spectrum.rank > 0 && len(d.groupSize) < len(y),
	}
	for i, g := range d.group {
		if c := index[d.condition[i]]; c >= 0 {
			l.groups[g] = append(l.groups[g], trial{condition: c, success: y[i]})
		}
	}
	return l
}

// wald tests hypotheses about a GLMM's log-odds.
type wald struct {
	free, separated []int        // conditions with finite and infinite log-odds
	logOdds         []float64    // of the free conditions
	cov             mat.SymDense // of logOdds, then θ
	problem         Problem      // of the fit as a whole
}

// test fills t with the χ² test of Lμ = 0.
func (w *wald) test(t *Test, l *mat.Dense) {
	q, _ := l.Dims()
	value, cov := w.finitePart(l)
	if len(value) < q {
		t.Problem = Separation
	}
	t.Problem = cmp.Or(w.problem, t.Problem)
	if value == nil {
		return
	}
	scaled, ok := solveDefinite(symmetric(cov), value)
	if !ok {
		t.Problem = NotConverged
		return
	}
	t.Result = chiSquareTest(floats.Dot(value, scaled), q)
}

// finitePart returns the estimates and the covariance of those combinations of L's
// rows that give no weight to a separated condition, or nil if there are none. The
// other combinations add nothing to a Wald statistic in the limit, since their
// variance grows exponentially with their estimate.
func (w *wald) finitePart(l *mat.Dense) ([]float64, *mat.Dense) {
	q, _ := l.Dims()
	var b numeric.Basis
	for _, c := range w.separated {
		extend(&b, mat.Col(nil, c, l))
	}
	infinite := len(b)
	if infinite == q {
		return nil, nil
	}
	for i := range q {
		unit := make([]float64, q)
		unit[i] = 1
		extend(&b, unit)
	}

	finite := mat.NewDense(len(b)-infinite, len(w.free), nil)
	for i, combination := range b[infinite:] {
		row := mulVec(l.T(), combination)
		for j, c := range w.free {
			finite.Set(i, j, row[c])
		}
	}
	var cov mat.Dense
	cov.Product(finite, mat.DenseCopyOf(w.cov.SliceSym(0, len(w.free))), finite.T())
	return mulVec(finite, w.logOdds), &cov
}
