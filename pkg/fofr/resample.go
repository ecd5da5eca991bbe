package fofr

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/internal/five"
)

// Statistic returns that of the robust test, and skips the rest of a fit. It is
// for resampling the prices many times. moves[k] is ln P[k+1] − ln P[k], for
// every snapshot but the last.
func (d *Design) Statistic(moves []float64) (float64, error) {
	returns, err := d.anchored(moves)
	if err != nil {
		return 0, err
	}
	_, statistic := d.project(returns)
	return statistic, nil
}

// Resample is [Design.Statistic] with the surface's measures. It takes short
// cuts, so they agree with those of [Design.Fit] to about five digits.
func (d *Design) Resample(moves []float64) (statistic float64, m Measures, err error) {
	returns, err := d.anchored(moves)
	if err != nil {
		return 0, Measures{}, err
	}
	e, err := d.estimate(d.respond(returns), d.storedGrid(), &shortCuts{horizon: d.bundles()})
	if err != nil {
		return 0, Measures{}, err
	}
	return e.y.statistic, e.measures, nil
}

// anchored returns a copy of the moves from the first anchor on.
func (d *Design) anchored(moves []float64) ([]float64, error) {
	if want := d.anchors + d.w + d.h - 1; len(moves) != want {
		return nil, fmt.Errorf("there are %d moves for %d scores; give one for each snapshot but the last", len(moves), want+1)
	}
	switch size := floats.Norm(moves[d.w:], 1); {
	case !(size <= math.MaxFloat64):
		return nil, errors.New("a move is not finite; correct that bar")
	case size == 0:
		return nil, errors.New("the close is constant, so there are no returns to explain; check the asset's bars, or leave it out")
	}
	return slices.Clone(moves[d.w:]), nil
}

// shortCuts make a fit several times faster, and move its last digits. A cell's
// own fit takes none, so that its published figures never move.
type shortCuts struct {
	horizon  bundles
	passed   []smoothing // the points of all descents so far
	finished int         // how many of them belong to descents that have ended
}

// joined reports whether a descent has come so near to an earlier one that it
// would end where that did, as most soon do.
func (q *shortCuts) joined(at smoothing) bool {
	const near = 1 // In ln λ.
	if slices.ContainsFunc(q.passed[:q.finished], func(p smoothing) bool {
		return smoothing{at[0] - p[0], at[1] - p[1], at[2] - p[2]}.length() < near
	}) {
		return true
	}
	q.passed = append(q.passed, at)
	return false
}

// quickSlope is [system.slope] without the intercept's rows of A = (M+S)⁻¹. They
// have rank 5 but for their diagonal: with eₖ row k of n·D⁻¹C, gᵢ row i of
// K⁻¹(z̄⊗I) and P = (z̄ᵀ⊗I)K⁻¹(z̄⊗I),
//
//	A[k][l] = δₖₗ/Dₖ + eₖᵀPeₗ,  A[k][i] = −eₖᵀgᵢ.
//
// So sums over them need only T = Σ S₀[k]·eₖeₖᵀ and t = Σ S₀[k]·θₖ·eₖ.
func (s *system) quickSlope(f *factor, y *response) (d slope) {
	var inverse square
	f.schur.invert(&inverse)
	theta, explained := s.solve(f, y)
	residual := y.sumSquares - explained
	precision := (y.count - nullDim) / residual

	var g [surfaceDim]row
	var P, T block
	var t row
	for i := range g {
		g[i] = s.atMean(inverse[i][:])
		five.AddScaled(&P[i%horizonDim], s.zMean[i/horizonDim], &g[i])
	}
	var roughness [penalties]float64
	const o = onIntercept
	for k := range interceptDim {
		sk, diagonal := s.penalty[k][o], f.shrink[k]/s.n
		if sk == 0 {
			continue
		}
		var e row
		five.AddScaled(&e, f.shrink[k], &s.cross[k])
		for j := range T {
			five.AddScaled(&T[j], sk*e[j], &e)
		}
		five.AddScaled(&t, sk*theta[k], &e)
		lowRank, pinv := quadratic(&P, &e), 1/f.penalty[k]
		roughness[o] += sk * theta[k] * theta[k]
		d.gradient[o] += sk * (diagonal + lowRank - pinv)
		d.hessian[o][o] += sk * sk * (pinv*pinv - diagonal*(diagonal+2*lowRank+2*precision*theta[k]*theta[k]))
	}
	var PT block
	for j := range PT {
		T.AddMul(&PT[j], 1, &P[j])
	}
	for j := range PT {
		for l := range PT {
			d.hessian[o][o] -= PT[j][l] * PT[l][j]
		}
	}
	d.hessian[o][o] -= 2 * precision * quadratic(&P, &t)

	surface, penalty := theta[interceptDim:], s.penalty[interceptDim:]
	for i := range inverse {
		if f.penalty[interceptDim+i] == 0 {
			continue
		}
		pinv, c := 1/f.penalty[interceptDim+i], 2*precision*surface[i]
		var lag, horizon float64
		for j, a := range &inverse[i] {
			v := a * (a + c*surface[j])
			lag, horizon = lag+v*penalty[j][onLag], horizon+v*penalty[j][onHorizon]
		}
		coupling := [penalties]float64{o: quadratic(&T, &g[i]) - c*five.Dot(&g[i], &t), onLag: lag, onHorizon: horizon}
		for p := onLag; p < penalties; p++ {
			sp := penalty[i][p]
			roughness[p] += sp * surface[i] * surface[i]
			d.gradient[p] += sp * (inverse[i][i] - pinv)
			for r := range p + 1 {
				d.hessian[p][r] += sp * (pinv*pinv*penalty[i][r] - coupling[r])
			}
		}
	}
	return d.inLogs(f.at, roughness, precision, residual)
}

// quadratic returns xᵀBx.
func quadratic(b *block, x *row) float64 {
	var bx row
	b.AddMul(&bx, 1, x)
	return five.Dot(x, &bx)
}

// A bundle is a run of horizons. Over most runs a curve keeps its sign, and the
// integral of its size is then the size of its integral.
type bundle struct {
	points        []row // the basis, times each horizon's trapezoid weight
	sum           row
	middle, reach row // every point lies within middle ± reach
}

type bundles struct {
	basis []row
	runs  []bundle
}

func newBundles(basis []row) bundles {
	weighted := make([]row, len(basis))
	for h := range basis {
		five.AddScaled(&weighted[h], trapezoid(h, len(basis)), &basis[h])
	}
	b, first := bundles{basis: basis}, 0
	for points := range slices.Chunk(weighted, int(math.Sqrt(float64(len(basis))))) {
		run := bundle{points: points}
		for j := range horizonDim {
			lo, hi := math.Inf(1), math.Inf(-1)
			for h := range points {
				run.sum[j] += points[h][j]
				lo, hi = min(lo, basis[first+h][j]), max(hi, basis[first+h][j])
			}
			run.middle[j], run.reach[j] = (lo+hi)/2, (hi-lo)/2
		}
		b.runs, first = append(b.runs, run), first+len(points)
	}
	return b
}

// marginals is [newMarginals], a bundle at a time.
func (b bundles) marginals(curves *mat.Dense) marginals {
	lags := curves.RawMatrix().Rows
	m := marginals{byHorizon: make([]float64, len(b.basis)), byLag: make([]float64, lags)}
	var net row
	for w := range lags {
		curve := (*row)(curves.RawRowView(w))
		five.AddScaled(&net, trapezoid(w, lags), curve)
		var size row
		for j, c := range curve {
			size[j] = math.Abs(c)
		}
		var sum float64
		for r := range b.runs {
			run := &b.runs[r]
			if math.Abs(five.Dot(curve, &run.middle)) >= five.Dot(&size, &run.reach) {
				sum += math.Abs(five.Dot(curve, &run.sum))
				continue
			}
			for h := range run.points {
				sum += math.Abs(five.Dot(curve, &run.points[h]))
			}
		}
		m.byLag[w] = sum
	}
	for h := range b.basis {
		m.byHorizon[h] = five.Dot(&net, &b.basis[h])
	}
	return m
}
