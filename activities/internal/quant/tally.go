// Package quant works out the figures by which a signal is usually described:
// rank IC and return by quantile at each horizon, and P&L after costs.
//
// Tables are indexed [asset][bar]. A close is NaN unless it was observed, and a
// value is NaN if there is none.
package quant

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/topogrid/topogrid/pkg/signal"
)

const (
	quantiles = 5
	// fewestAssets is the smallest cross-section: two have an IC of ±1.
	fewestAssets = 3
)

// A Tally holds sums over bars, so that those of several periods can be added.
type Tally struct {
	Bars     int    `json:"bars"`
	Valued   int    `json:"valued"`
	Horizons []Sums `json:"horizons"`
}

// Sums are those of one horizon.
type Sums struct {
	Horizon   int                `json:"horizon"`
	Count     int                `json:"count"`
	IC        float64            `json:"ic"`
	Quantiles [quantiles]float64 `json:"quantiles"`
}

// Count compares, at each bar, the assets that have a close and a value. A
// return runs from that close to the last one observed within the horizon, so
// that an asset which stops trading keeps its loss.
func Count(closes, values [][]float64, horizons []int) Tally {
	tally := Tally{Horizons: make([]Sums, len(horizons))}
	for k, h := range horizons {
		tally.Horizons[k].Horizon = h
	}
	latest := carried(closes)
	var (
		assets       []int
		x, returns   []float64
		byX, byGains ranking
	)
	for t, now := range latest {
		assets, x = assets[:0], x[:0]
		for i, row := range closes {
			if math.IsNaN(row[t]) {
				continue
			}
			if tally.Bars++; !math.IsNaN(values[i][t]) {
				assets, x = append(assets, i), append(x, values[i][t])
			}
		}
		tally.Valued += len(assets)
		if byX.rank(x); len(assets) < fewestAssets || byX.squares == 0 {
			continue
		}
		for k, h := range horizons {
			if t+h >= len(latest) {
				continue
			}
			returns = returns[:0]
			for _, i := range assets {
				returns = append(returns, latest[t+h][i]/now[i]-1)
			}
			if byGains.rank(returns); byGains.squares > 0 {
				tally.Horizons[k].add(&byX, &byGains, returns)
			}
		}
	}
	return tally
}

// carried returns the last observed close as [bar][asset].
func carried(closes [][]float64) [][]float64 {
	latest := make([][]float64, len(closes[0]))
	for t := range latest {
		latest[t] = make([]float64, len(closes))
		for i, row := range closes {
			if latest[t][i] = row[t]; math.IsNaN(row[t]) && t > 0 {
				latest[t][i] = latest[t-1][i]
			}
		}
	}
	return latest
}

// add counts one bar. Assets that tie or straddle an edge are shared among their
// quantiles, so that none is empty and the order of assets does not matter.
func (s *Sums) add(byX, byGains *ranking, returns []float64) {
	s.Count++
	s.IC += byX.correlation(byGains)
	n := len(returns)
	mean := floats.Sum(returns) / float64(n)
	for from, to := range byX.ties {
		var sum float64
		for _, e := range byX.sorted[from:to] {
			sum += returns[e.index]
		}
		excess := sum/float64(to-from) - mean
		// On this scale an asset is `quantiles` wide, and a quantile n.
		lo, hi := from*quantiles, to*quantiles
		for q := lo / n; q*n < hi; q++ {
			s.Quantiles[q] += excess * float64(min(hi, (q+1)*n)-max(lo, q*n)) / float64(n)
		}
	}
}

// Add joins another period's tally to t.
func (t *Tally) Add(other Tally) {
	t.Bars, t.Valued = t.Bars+other.Bars, t.Valued+other.Valued
	for _, s := range other.Horizons {
		k, found := slices.BinarySearchFunc(t.Horizons, s, func(a, b Sums) int { return cmp.Compare(a.Horizon, b.Horizon) })
		if !found {
			t.Horizons = slices.Insert(t.Horizons, k, Sums{Horizon: s.Horizon})
		}
		sums := &t.Horizons[k]
		sums.Count, sums.IC = sums.Count+s.Count, sums.IC+s.IC
		floats.Add(sums.Quantiles[:], s.Quantiles[:])
	}
}

// Means returns each horizon's means over its bars.
func (t Tally) Means() []signal.Horizon {
	means := make([]signal.Horizon, len(t.Horizons))
	for k, s := range t.Horizons {
		if means[k].Bars = s.Horizon; s.Count > 0 {
			floats.Scale(1/float64(s.Count), s.Quantiles[:])
			means[k].IC, means[k].Quantiles = new(s.IC/float64(s.Count)), s.Quantiles[:]
		}
	}
	return means
}
