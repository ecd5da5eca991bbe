package fofr

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// A shape is the size of a cell: one quarter at one of the paper's timeframes.
type shape struct {
	name            string
	snapshots, W, H int
}

var (
	shape5m  = shape{"5m", 4900, 390, 156}
	shape15m = shape{"15m", 1630, 130, 52}
	shape30m = shape{"30m", 815, 65, 26}
	shape60m = shape{"60m", 440, 33, 13}
	shapes   = []shape{shape5m, shape15m, shape30m, shape60m}
)

const volatility = 0.003 // Of one bar's return.

func seeded(stream, index int) *rand.Rand {
	return rand.New(rand.NewPCG(uint64(stream), uint64(index)))
}

func gaussianReturns(rng *rand.Rand, n int) []float64 {
	r := make([]float64, n)
	for t := range r {
		r[t] = volatility * rng.NormFloat64()
	}
	return r
}

// garchReturns follows GARCH(1,1) with α = 0.1 and β = 0.85.
func garchReturns(rng *rand.Rand, n int) []float64 {
	r, variance := gaussianReturns(rng, n), 1.0
	for t := range r {
		r[t] *= math.Sqrt(variance)
		variance = 0.05 + 0.1*r[t]*r[t]/(volatility*volatility) + 0.85*variance
	}
	return r
}

// heavyReturns follows Student's t with 3 degrees of freedom.
func heavyReturns(rng *rand.Rand, n int) []float64 {
	r := gaussianReturns(rng, n)
	for t := range r {
		r[t] /= math.Hypot(rng.NormFloat64(), math.Hypot(rng.NormFloat64(), rng.NormFloat64()))
	}
	return r
}

// spikyScore is like a real anomaly score: about half its values tie, and the
// rest are skewed and come in spells.
func spikyScore(rng *rand.Rand, n int) []float64 {
	score := make([]float64, n)
	var state float64
	for t := range score {
		state = 0.8*state + 0.6*rng.NormFloat64()
		score[t] = 0.4
		if state > 0 {
			score[t] += state * math.Exp(0.7*rng.NormFloat64())
		}
	}
	return score
}

// drivenScore is the size of the last three returns, as a delay embedding sees them.
func drivenScore(returns []float64) []float64 {
	score := make([]float64, len(returns))
	for t := range score {
		score[t] = floats.Norm(returns[max(0, t-2):t+1], 2) / volatility
	}
	return score
}

// plant adds to each return the standardised mean of the H scores before it,
// times strength standard deviations of a return.
func plant(returns, score []float64, H int, strength float64) {
	trailing := make([]float64, len(score)-H)
	for t := range trailing {
		trailing[t] = floats.Sum(score[t : t+H])
	}
	mean, sd := stat.MeanStdDev(trailing, nil)
	for t, v := range trailing {
		returns[t+H] += strength * volatility * (v - mean) / sd
	}
}

// prices returns closes whose log return into snapshot t is returns[t].
func prices(returns []float64) []float64 {
	closes := floats.CumSum(make([]float64, len(returns)), returns)
	for t, v := range closes {
		closes[t] = 100 * math.Exp(v)
	}
	return closes
}

// mixedCell returns the i-th of a varied, endless family of cells.
func mixedCell(i int, s shape) (score, closes []float64) {
	rng := seeded(1, i)
	returns := []func(*rand.Rand, int) []float64{gaussianReturns, garchReturns, heavyReturns}[rng.IntN(3)](rng, s.snapshots)
	score = spikyScore(rng, s.snapshots)
	if rng.IntN(3) == 0 {
		score = drivenScore(returns)
	}
	plant(returns, score, s.H, []float64{0, 0, 0.05, 0.3}[rng.IntN(4)])
	return score, prices(returns)
}
