// Package topology describes the shape of a market's cross-section at each
// bar, as in section 3.2 of Ozimek.
//
// Each asset's latest returns make one point (the Takens embedding, [Cloud]).
// Balls of one radius ([Radius]) cover the points and form a graph
// ([BallMapper]). [Describe] reduces each graph to four numbers for the market
// and four for each asset.
//
// Returns are indexed [asset][bar]. With the paper's [Cover], the order of the
// assets is part of the input.
package topology

import (
	"fmt"
	"math"
)

// Params are the settings of the embedding and of the ball radius.
type Params struct {
	// Dimension is m, the number of returns in a point.
	Dimension int `json:"dimension"`
	// Delay is τ, the number of bars between those returns.
	Delay int `json:"delay"`
	// Coverage is α in the rule of [Radius]. More gives larger balls.
	Coverage float64 `json:"coverage"`
	// Cover chooses the landmarks. Empty means [InOrder].
	Cover Cover `json:"cover"`
}

// DefaultParams returns the paper's settings: m = 3, τ = 1, α = 0.68.
func DefaultParams() Params {
	return Params{Dimension: 3, Delay: 1, Coverage: 0.68, Cover: InOrder}
}

// maxSpan bounds the dimension and the delay, so that Offset cannot overflow.
const maxSpan = 10_000

// Validate reports the first setting that cannot be used.
func (p Params) Validate() error {
	switch {
	case p.Dimension < 1 || p.Dimension > maxSpan:
		return fmt.Errorf("dimension is %d, but a point holds from 1 to %d returns; the paper uses 3", p.Dimension, maxSpan)
	case p.Delay < 1 || p.Delay > maxSpan:
		return fmt.Errorf("delay is %d, but a point's returns lie from 1 to %d bars apart; the paper uses 1", p.Delay, maxSpan)
	case !(p.Coverage > 0 && p.Coverage < 1):
		return fmt.Errorf("coverage is %g, but it is a probability above 0 and below 1; the paper uses 0.68", p.Coverage)
	case p.Cover != "" && p.Cover != InOrder && p.Cover != Farthest:
		return fmt.Errorf("cover is %q, which is unknown; use %s, as the paper does, or %s", p.Cover, InOrder, Farthest)
	}
	return nil
}

// Offset returns (m−1)·τ. Snapshot k has the time and price of bar k+Offset,
// and reads no later bar.
func (p Params) Offset() int { return (p.Dimension - 1) * p.Delay }

// Cloud returns the points of snapshot k, one for each asset, by eq. (2):
//
//	φ = (r[k], r[k+τ], …, r[k+(m−1)τ]).
//
// Cloud panics if bar k+Offset does not exist.
func Cloud(returns [][]float64, p Params, k int) [][]float64 {
	points := make([][]float64, len(returns))
	for i, r := range returns {
		points[i] = make([]float64, p.Dimension)
		for j := range points[i] {
			points[i][j] = r[k+j*p.Delay]
		}
	}
	return points
}

// An embedding holds returns bar by bar, so that each axis of each cloud is a
// slice of it and no cloud is ever copied.
type embedding struct {
	assets, snapshots, delay int
	byBar                    []float64
	axes                     [][]float64
}

func embed(returns [][]float64, p Params) (*embedding, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	n := len(returns)
	if n < 2 {
		return nil, fmt.Errorf("a cross-section needs at least 2 assets, but got %d; add assets", n)
	}
	bars := len(returns[0])
	if bars <= p.Offset() {
		return nil, fmt.Errorf("dimension %d with delay %d needs at least %d bars, but got %d; add bars",
			p.Dimension, p.Delay, p.Offset()+1, bars)
	}
	byBar := make([]float64, bars*n)
	for i, series := range returns {
		if len(series) != bars {
			return nil, fmt.Errorf("asset %d has %d returns, but asset 0 has %d; put all assets on one grid of bars", i, len(series), bars)
		}
		for t, r := range series {
			if math.IsNaN(r) || math.IsInf(r, 0) {
				return nil, fmt.Errorf("asset %d has the return %g at bar %d, but a distance needs finite values; correct or impute that bar", i, r, t)
			}
			byBar[t*n+i] = r
		}
	}
	return &embedding{
		assets: n, snapshots: bars - p.Offset(), delay: p.Delay,
		byBar: byBar, axes: make([][]float64, p.Dimension),
	}, nil
}

// cloud returns snapshot k as [axis][asset], valid until the next call.
func (e *embedding) cloud(k int) [][]float64 {
	for j := range e.axes {
		e.axes[j] = e.byBar[(k+j*e.delay)*e.assets:][:e.assets]
	}
	return e.axes
}

// squaredDistance returns ‖φᵢ − φⱼ‖² in a cloud indexed [axis][point].
func squaredDistance(axes [][]float64, i, j int) float64 {
	var sum float64
	for _, x := range axes {
		d := x[i] - x[j]
		sum += float64(d * d) // The conversion forbids a fused multiply-add, which rounds differently.
	}
	return sum
}
