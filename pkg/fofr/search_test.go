package fofr

import (
	"cmp"
	"flag"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/optimize"

	"github.com/topogrid/topogrid/pkg/internal/quad"
)

var searchCells = flag.Int("search-cells", 60, "cells on which to compare the search for λ with its reference")

// evaluate returns the criterion at one smoothing, and a function for its slope.
func evaluate(s *system, y *response, w *workspace, at smoothing) (float64, func() slope) {
	const lane = 2 // The others hold other points, which must not matter.
	s.factorise(&w.factor, [quad.Lanes]smoothing{{1, 2, 3}, {at[0], -4, 4}, lane: at})
	r := s.eliminate(&w.factor, y)
	return r.criterion(&w.factor, y)[lane], func() slope { return s.slopes(w, y, &r)[lane] }
}

// referenceMinimum runs gonum's Nelder–Mead from the four best points of the
// 216-point grid. It shares only the criterion with the search under test.
func referenceMinimum(t *testing.T, s *system, y *response) float64 {
	t.Helper()
	w := new(workspace)
	criterion := func(x []float64) float64 {
		value, _ := evaluate(s, y, w, smoothing{}.plus(smoothing(x)))
		return value
	}
	var grid []optimize.Location
	for i := range 216 {
		x := []float64{float64(i/36*4 - 12), float64(i/6%6*4 - 12), float64(i%6*4 - 12)}
		grid = append(grid, optimize.Location{X: x, F: criterion(x)})
	}
	slices.SortFunc(grid, func(a, b optimize.Location) int { return cmp.Compare(a.F, b.F) })
	least := math.Inf(1)
	for _, start := range grid[:4] {
		settings := &optimize.Settings{Converger: &optimize.FunctionConverge{Absolute: 1e-9, Iterations: 40}}
		r, err := optimize.Minimize(optimize.Problem{Func: criterion}, start.X, settings, &optimize.NelderMead{SimplexSize: 1})
		must(t, err)
		least = min(least, r.F)
	}
	return least
}

func TestSearchIsAsGoodAsReference(t *testing.T) {
	var better, worse int
	for i := range *searchCells {
		s := shapes[i%len(shapes)]
		score, closes := mixedCell(i, s)
		d, err := NewDesign(score, s.W, s.H)
		must(t, err)
		y, err := d.newResponse(closes)
		must(t, err)
		w := new(workspace)
		at, err := d.system.smooth(w, y, d.system.freshGrid(&w.factor))
		must(t, err)
		value, _ := evaluate(d.system, y, w, at)
		switch gap := value - referenceMinimum(t, d.system, y); {
		case gap > 1e-6:
			worse++
			t.Errorf("cell %d (%s): the search ends at ln λ = %.2f, %.2g above the reference", i, s.name, at, gap)
		case gap < -1e-6:
			better++
		}
	}
	t.Logf("of %d cells, the search ends above the reference in %d and below it in %d", *searchCells, worse, better)
}

func TestResampleAgreesWithFit(t *testing.T) {
	var worst float64
	for i := range *searchCells {
		s := shapes[i%len(shapes)]
		score, closes := mixedCell(i, s)
		d, err := NewDesign(score, s.W, s.H)
		must(t, err)
		want, err := d.Fit(closes)
		must(t, err)
		moves, err := logReturns(closes, 0)
		must(t, err)
		statistic, got, err := d.Resample(moves)
		must(t, err)
		w, H := want.Measures, float64(s.H)
		gap := max(math.Abs(got.Delta-w.Delta), math.Abs(got.H50-w.H50)/H, math.Abs(got.WBar-w.WBar)/float64(s.W),
			math.Abs(got.U-w.U), math.Abs(got.HStar-w.HStar)/H)
		if worst = max(worst, gap); gap > 1e-12 || statistic != want.Statistic {
			t.Errorf("cell %d (%s): got %v and %+v, but Fit gives %v and %+v", i, s.name, statistic, got, want.Statistic, w)
		}
	}
	t.Logf("over %d cells, the measures differ by at most %.2g of their range", *searchCells, worst)
}

func TestSlopeMatchesFiniteDifferences(t *testing.T) {
	score, closes := mixedCell(0, shape60m)
	d, err := NewDesign(score, shape60m.W, shape60m.H)
	must(t, err)
	y, err := d.newResponse(closes)
	must(t, err)
	evaluate := func(at smoothing) (float64, slope) {
		value, slope := evaluate(d.system, y, new(workspace), at)
		return value, slope()
	}
	const h = 1e-4
	for _, at := range []smoothing{{0, 0, 0}, {-6, -9, 2}, {5, -3, -11}, {20, -8, 20}} {
		_, got := evaluate(at)
		for p := range penalties {
			up, down := at, at
			up[p] += h
			down[p] -= h
			above, slopeAbove := evaluate(up)
			below, slopeBelow := evaluate(down)
			near(t, "gradient", got.gradient[p], (above-below)/(2*h), 1e-5)
			for r := range p + 1 {
				near(t, "Hessian", got.hessian[p][r], (slopeAbove.gradient[r]-slopeBelow.gradient[r])/(2*h), 1e-5)
			}
		}
	}
}
