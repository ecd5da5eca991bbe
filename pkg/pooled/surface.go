package pooled

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/fofr"
	"github.com/topogrid/topogrid/pkg/internal/five"
	"github.com/topogrid/topogrid/pkg/internal/quad"
)

// A Surface is the β(w,h) of package fofr, fitted to all assets and periods at
// once. It is a picture of the effect, and has no part in the test.
type Surface struct {
	// Lags and Horizons are the points at which it is given. The last lag, W, is
	// the signal's newest value.
	Lags     []int `json:"lags"`
	Horizons []int `json:"horizons"`
	// Beta and SE are indexed [lag][horizon]. Beta is the return, as a fraction,
	// that goes with one standard deviation of the signal at one lag.
	Beta [][]float64 `json:"beta"`
	SE   [][]float64 `json:"se"`
	// The band Beta ± Critical·SE holds at all points at once, 95% of the time.
	Critical float64 `json:"critical"`
}

// A Regression holds one period's cross-products for a [Surface]. With Z the
// windows of the signal in the lag basis, Y the returns that follow them and B
// the horizon basis, each row weighted by 1/σ:
type Regression struct {
	W int `json:"w"`
	H int `json:"h"`
	// Gram is ZᵀZ.
	Gram [5][5]float64 `json:"gram"`
	// Sums holds each session's part of ZᵀYB, that of the moves which end in it.
	Sums [][5][5]float64 `json:"sums"`
}

// Regress sums up a signal for the regression of the returns over H bars on its
// last W+1 values. It returns nil if the splines do not fit into W or H.
//
// The regressor is the asset's own score, which is 0 where it is missing.
// Centred on the asset's past, it takes the place of an intercept for each
// asset, which would be centred on its future too.
func (m *Market) Regress(values [][]float64, W, H int) *Regression {
	if fofr.Check(math.MaxInt, W, H) != nil {
		return nil
	}
	out := &Regression{W: W, H: H, Sums: make([][5][5]float64, len(m.sessions))}
	lag, horizon := fofr.Surface{W: W, H: H}.Bases()
	for _, s := range m.stretches() {
		out.add(&reading{s, s.cut(values), s.inverseVolatility()}, five.RowsOf(lag), five.RowsOf(horizon))
	}
	return out
}

// add sums up one stretch. A move counts in the returns of the H anchors before
// it, through the part of the horizon basis that each has yet to run.
func (g *Regression) add(r *reading, lag, horizon []five.Row) {
	remaining := slices.Clone(horizon)
	slices.Reverse(remaining) // The oldest anchor comes first.
	for j := 1; j < g.H; j++ {
		five.AddScaled(&remaining[j], 1, &remaining[j-1])
	}
	window, ahead := five.NewIntegral(lag), five.NewFilter(remaining)

	n := r.bars()
	history, anchors, weights := make([]float64, g.W+n), make([]float64, g.H-1+n), make([]float64, n)
	moves := make([]float64, n) // by the bar from which they start
	windows, positions := make([]five.Row, n), make([]five.Row, n)
	var legs legs
	for i, inverse := range r.inverse {
		own := history[g.W:]
		r.ownScore(i, own)
		clear(weights)
		for t, x := range own {
			if !known(x) {
				own[t] = 0
			} else if t+g.H < n {
				weights[t] = inverse[r.session[t]]
			}
		}
		window.Apply(windows, history)
		quad.AddCross(&g.Gram, weights, windows, windows)
		legs.read(r.stretch, i, 0)
		clear(moves)
		for k, t := range legs.from {
			moves[t] = legs.moves[k]
		}
		for a := range five.N {
			for t, weight := range weights {
				anchors[g.H-1+t] = weight * windows[t][a]
			}
			ahead.Apply(positions, anchors)
			for j := range r.sessions() {
				if _, from := legs.in(j); len(from) > 0 {
					sum := five.Combine(moves[from[0]:], positions[from[0]:from[len(from)-1]+1])
					five.AddScaled(&g.Sums[r.offset+j][a], 1, &sum)
				}
			}
		}
	}
}

// surface solves the periods' regressions together, or returns nil. It leaves
// out those whose W and H are not the latest period's.
//
// The splines alone smooth it. With no penalty to choose, each point is a fixed
// sum over the sessions, and the signs give its band as they give a probe's.
func (s *signs) surface(periods []*Earnings) *Surface {
	const surfaceSets = 1999 // Enough for a band, which needs no small p-value.
	periods = slices.DeleteFunc(slices.Clone(periods), func(e *Earnings) bool { return e.Surface == nil })
	if len(periods) == 0 {
		return nil
	}
	W, H := periods[len(periods)-1].Surface.W, periods[len(periods)-1].Surface.H
	periods = slices.DeleteFunc(periods, func(e *Earnings) bool { return e.Surface.W != W || e.Surface.H != H })

	var lagGram, horizonGram five.Block
	for _, e := range periods {
		for a := range lagGram {
			five.AddScaled(&lagGram[a], 1, &e.Surface.Gram[a])
		}
	}
	lag, horizon := fofr.Surface{W: W, H: H}.Bases()
	horizons := five.RowsOf(horizon)
	quad.AddCross(&horizonGram, slices.Repeat([]float64{1}, H), horizons, horizons)
	out := &Surface{Lags: spaced(0, W), Horizons: spaced(1, H)}
	byLag, byHorizon := solveAt(&lagGram, five.RowsOf(lag), out.Lags, 0), solveAt(&horizonGram, horizons, out.Horizons, 1)
	if byLag == nil || byHorizon == nil {
		return nil
	}

	points := newLedger(periods, len(byLag)*len(byHorizon))
	for _, e := range periods {
		for j, d := range points.index(e.Sessions) {
			for w := range byLag {
				curve := five.Combine(byLag[w][:], e.Surface.Sums[j][:])
				for h := range byHorizon {
					points.columns[w*len(byHorizon)+h][d] += five.Dot(&curve, &byHorizon[h])
				}
			}
		}
	}
	if points.activeDays() < MinSessions {
		return nil
	}
	out.Beta, out.SE = table(len(byLag), len(byHorizon)), table(len(byLag), len(byHorizon))
	for p, column := range points.columns {
		w, h := p/len(byHorizon), p%len(byHorizon)
		out.Beta[w][h], out.SE[w][h] = floats.Sum(column), floats.Norm(column, 2)
	}
	out.Critical = s.largest(points, surfaceSets).critical()
	return out
}

// solveAt returns G⁻¹b for the basis b at each point, or nil if G is singular.
// Row 0 of basis is the point first.
func solveAt(gram *five.Block, basis []five.Row, points []int, first int) []five.Row {
	var g mat.Cholesky
	if !g.Factorize(mat.NewSymDense(five.N, slices.Concat(gram[0][:], gram[1][:], gram[2][:], gram[3][:], gram[4][:]))) {
		return nil
	}
	rows := make([]five.Row, len(points))
	for j, p := range points {
		if g.SolveVecTo(mat.NewVecDense(five.N, rows[j][:]), mat.NewVecDense(five.N, basis[p-first][:])) != nil {
			return nil
		}
	}
	return rows
}

// spaced returns up to 11 whole numbers, spread evenly from lo to hi.
func spaced(lo, hi int) []int {
	points := make([]int, min(11, hi-lo+1))
	for j := range points {
		points[j] = lo + j*(hi-lo)/(len(points)-1)
	}
	return points
}
