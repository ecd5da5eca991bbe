// Package mixed fits mixed models with full-factorial fixed effects and one random
// intercept:
//
//	y ~ A * B * … + (1 | group).
//
// It gives what R's lme4, lmerTest and car give under sum-to-zero contrasts. Build
// a Design once, then fit any number of responses to it with LMM or GLMM.
//
// A condition is one combination of levels. A full factorial has one free mean for
// each condition that holds data, so the fits work on those means and never build
// a model matrix with a row for each observation.
//
// Only malformed input is an error. A test that the data cannot support has no
// Result, and names its Problem.
package mixed

import "gonum.org/v1/gonum/mathext"

// Fit is a fitted model. A figure that cannot be estimated is nil.
type Fit struct {
	Rank    int // fixed effects that can be estimated: the conditions that hold data
	Columns int // fixed effects in the full factorial

	// Deviance is the REML criterion of an LMM, or −2 times the Laplace
	// log-likelihood of a GLMM.
	Deviance *float64
	// VarGroup is 0 in a singular fit. It is nil where the design cannot tell it
	// from the other terms, and the model is then fitted without it.
	VarGroup    *float64
	VarResidual *float64 // LMM only
	Separated   int      // GLMM only: conditions whose outcomes are all the same

	Intercept     *Estimate
	InterceptTest Test
	Terms         []Test // Type III tests: main effects, then interactions, in R's order
	LRT           Test   // against the model with no factors, both fitted by ML

	// Means holds an LMM's marginal means by factor and level: the unweighted mean
	// of the level's conditions that hold data.
	Means [][]Estimate
}

// Estimate is a linear function of the fixed effects.
type Estimate struct {
	Value, SE float64
	DF        float64 // Satterthwaite's; 0 in a GLMM
}

// Test is the test of one hypothesis. With a Problem, its Result is either nil or
// not to be trusted.
type Test struct {
	Term    string // "intercept", "lrt", or factors' names joined by colons
	FullDF  int    // what Result.NumDF would be with no empty condition
	Result  *Result
	Problem Problem
}

// Result is an F test, or a χ² test if DenDF is 0.
type Result struct {
	Statistic float64
	NumDF     int
	DenDF     float64
	P         float64
}

// Problem is the reason that a test is missing or unreliable. It is empty for a
// sound test.
type Problem string

// The problems that a test can have.
const (
	OneLevel        Problem = "only one level"
	Aliased         Problem = "too many empty conditions"
	Extrapolated    Problem = "extrapolated over empty conditions"
	Saturated       Problem = "one observation per condition"
	NoVariation     Problem = "no residual variation"
	Separation      Problem = "separated conditions"
	GroupSeparation Problem = "the group alone predicts the outcome"
	NotConverged    Problem = "the fit did not converge"
)

// newFit returns a fit whose tests are named but not yet made.
func (d *Design) newFit() *Fit {
	f := &Fit{
		Rank:          len(d.conditions),
		Columns:       d.columns(),
		InterceptTest: Test{Term: "intercept", FullDF: 1},
		LRT:           Test{Term: "lrt", FullDF: d.columns() - 1},
	}
	if f.Rank < f.Columns {
		f.InterceptTest.Problem = Extrapolated
	}
	if f.Rank == 1 {
		f.LRT.Problem = OneLevel
	}
	for _, t := range d.terms {
		test := Test{Term: t.name, FullDF: t.df}
		switch {
		case t.df == 0:
			test.Problem = OneLevel
		case t.hypothesis == nil:
			test.Problem = Aliased
		}
		f.Terms = append(f.Terms, test)
	}
	return f
}

// untestable gives p as the reason for every test that the design would allow.
func (f *Fit) untestable(p Problem) *Fit {
	f.InterceptTest.Problem = p
	for i := range f.Terms {
		if f.Terms[i].Problem == "" {
			f.Terms[i].Problem = p
		}
	}
	if f.LRT.Problem == "" {
		f.LRT.Problem = p
	}
	return f
}

func chiSquareTest(x float64, df int) *Result {
	x = max(x, 0) // A difference of equal deviances can round below 0.
	return &Result{Statistic: x, NumDF: df, P: mathext.GammaIncRegComp(float64(df)/2, x/2)}
}

func fTest(f float64, num int, den float64) *Result {
	q := float64(num)
	return &Result{Statistic: f, NumDF: num, DenDF: den, P: mathext.RegIncBeta(den/2, q/2, den/(den+q*f))}
}
