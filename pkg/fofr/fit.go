package fofr

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/internal/quad"
)

var (
	errExact = errors.New("the score explains the returns exactly, which leaves no error to test against; " +
		"check the asset's bars, or leave it out")
	errZero = errors.New("the fitted surface is exactly 0 and has no shape to measure, as when the close " +
		"or the score hardly ever changes; check the asset's bars, or leave it out")
)

// A Result is one fitted cell. All its numbers are finite.
type Result struct {
	W       int `json:"w"`
	H       int `json:"h"`
	Anchors int `json:"anchors"`

	EDF    float64 `json:"edf"`    // The surface's effective degrees of freedom, from 1 to 25.
	Sigma2 float64 `json:"sigma2"` // The residual variance.

	// The paper's test of β = 0, which rejects on noise: the statistic, its
	// numerator degrees of freedom, and its p-value.
	F      float64 `json:"f"`
	RefDF  float64 `json:"ref_df"`
	PPaper float64 `json:"p_paper"`

	// The test of β = 0 that allows for overlapping returns and changing
	// volatility: the statistic and its p-value.
	Statistic float64 `json:"statistic"`
	PRobust   float64 `json:"p_robust"`

	// PLjungBox tests each anchor's mean residual for autocorrelation at 20 lags.
	PLjungBox float64 `json:"p_ljung_box"`

	Measures Measures `json:"measures"`
	Surface  Surface  `json:"surface"`
}

// Fit regresses the log returns over the next 1…H bars on the last W+1 scores,
// by eq. (6). score and closes hold one value for each snapshot. An error says
// why these data have no fit, so trying again cannot help.
func Fit(score, closes []float64, W, H int) (*Result, error) {
	m := memories.Get().(*memory)
	defer memories.Put(m)
	d, err := newDesign(score, W, H, m)
	if err != nil {
		return nil, err
	}
	return d.Fit(closes)
}

// Fit is the package's [Fit] for the design's score.
func (d *Design) Fit(closes []float64) (*Result, error) {
	y, err := d.newResponse(closes)
	if err != nil {
		return nil, err
	}
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	e, err := d.estimate(w, y, d.system.freshGrid(&w.factor), d.marginals)
	if err != nil {
		return nil, err
	}
	post := d.posterior(w, e)
	if !(post.sigma2 > 0) {
		return nil, errExact
	}
	f, pPaper := d.waldTest(e, post)

	var intercept mat.VecDense
	intercept.MulVec(d.intercept.basis, mat.NewVecDense(interceptDim, e.theta[:interceptDim]))
	return &Result{
		W: d.w, H: d.h, Anchors: d.anchors,
		EDF: post.edf, Sigma2: post.sigma2,
		F: f, RefDF: post.rank, PPaper: pPaper,
		Statistic: e.y.statistic,
		PRobust:   chiSquareMixTail(d.loadings.nullWeights(e.y.shocks), e.y.statistic),
		PLjungBox: d.ljungBox(e),
		Measures:  e.measures,
		Surface: Surface{
			W: d.w, H: d.h,
			Intercept: intercept.RawVector().Data,
			Coef:      product(d.toValues, mat.NewVecDense(surfaceDim, e.theta[interceptDim:])).RawMatrix().Data,
			Cov:       congruent(post.cov, d.toValues.T()).RawSymmetric().Data,
		},
	}, nil
}

// Replicate returns the Statistic and Measures that [Design.Fit] would, to the
// last bit.
//
// Deprecated: Use [Design.Statistic] and [Design.Resample], which are faster.
func (d *Design) Replicate(closes []float64) (statistic float64, m Measures, err error) {
	r, err := d.Fit(closes)
	if err != nil {
		return 0, Measures{}, err
	}
	return r.Statistic, r.Measures, nil
}

// An estimate is the solution for one price series, in the rotated bases.
type estimate struct {
	y         *response
	theta     [modelDim]float64
	explained float64 // θᵀb
	measures  Measures
}

// estimate leaves w's factor at the best smoothing, in every lane.
func (d *Design) estimate(w *workspace, y *response, g grid, integrate func(curves *mat.Dense) marginals) (*estimate, error) {
	at, err := d.system.smooth(w, y, g)
	if err != nil {
		return nil, err
	}
	f := &w.factor
	d.system.factorise(f, [quad.Lanes]smoothing{at, at, at, at})
	r := d.system.eliminate(f, y)
	r.reduce(f)
	e := &estimate{y: y, theta: d.system.solve(f, y, r)[0], explained: r.explained[0]}
	e.measures = integrate(product(d.lag.basis, e.surface())).measures()
	if math.IsNaN(e.measures.Delta + e.measures.U) {
		return nil, errZero
	}
	return e, nil
}

// surface returns the surface's coefficients, lag by horizon.
func (e *estimate) surface() *mat.Dense {
	return mat.NewDense(lagDim, horizonDim, e.theta[interceptDim:])
}
