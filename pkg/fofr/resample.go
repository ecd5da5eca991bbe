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

// Resample is [Design.Statistic] with the surface's measures. They are those of
// [Design.Fit], but for rounding.
func (d *Design) Resample(moves []float64) (statistic float64, m Measures, err error) {
	returns, err := d.anchored(moves)
	if err != nil {
		return 0, Measures{}, err
	}
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	e, err := d.estimate(w, d.respond(returns), d.storedGrid(), d.bundles.marginals)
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
