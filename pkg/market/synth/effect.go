package synth

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/topology"
)

// usualDailyMove is the unit of [Params.Effect], as a log return.
const usualDailyMove = 0.02

// plant makes each asset's trailing ball degree move its price. After each bar
// of the effect's timeframe, all later prices are multiplied by
//
//	exp(Effect · usualDailyMove · z / b),
//
// where b is the number of such bars in a session, and z is the asset's mean
// ball degree D̄ over the last b of them, standardised within the quarter.
//
// The move falls between a close and the next open, so it is in no return
// ln C − ln O of that timeframe, and the graphs stay as they were. Rounding
// would disturb those returns, so the prices are no longer whole cents.
func plant(series []market.Series, cal *market.Calendar, p Params) error {
	perSession := (cal.SessionMinutes() + int(p.EffectTimeframe) - 1) / int(p.EffectTimeframe)
	shift := make([]float64, len(series)) // the log of each asset's multiplier so far
	next := make([]int, len(series))      // its first bar not yet moved
	for k := range p.Quarters {
		q := p.From + market.Quarter(k)
		panel, shape, err := describe(series, q, cal, p.EffectTimeframe)
		if err != nil {
			return err
		}
		for i, s := range series {
			z := trailingDegree(shape, i, perSession)
			for t, start := range panel.Times {
				scale := math.Exp(shift[i])
				for ; next[i] < len(s.Bars) && s.Bars[next[i]].Time < start+60*int64(p.EffectTimeframe); next[i]++ {
					b := &s.Bars[next[i]]
					b.Open, b.High, b.Low, b.Close = b.Open*scale, b.High*scale, b.Low*scale, b.Close*scale
				}
				if t >= shape.Offset {
					shift[i] += p.Effect * usualDailyMove * z[t-shape.Offset] / float64(perSession)
				}
			}
		}
	}
	return nil
}

// describe returns one quarter's bars and graphs as a study with default settings sees them.
func describe(series []market.Series, q market.Quarter, cal *market.Calendar, tf market.Timeframe) (*market.Panel, *topology.Descriptors, error) {
	panel, _, err := market.Impute(series, q, cal, market.ImputeParams{})
	if err != nil {
		return nil, nil, err
	}
	if panel, err = panel.Aggregate(tf); err != nil {
		return nil, nil, err
	}
	returns, params := panel.Returns(), topology.DefaultParams()
	epsilon, err := topology.Radius(returns, params)
	if err != nil {
		return nil, nil, err
	}
	shape, err := topology.Describe(returns, params, epsilon)
	return panel, shape, err
}

// trailingDegree returns, by snapshot, an asset's standardised mean D̄ over a window.
func trailingDegree(shape *topology.Descriptors, asset, window int) []float64 {
	degree := make([]float64, len(shape.Market))
	for k := range degree {
		degree[k] = shape.Stock[k*shape.Assets+asset][3]
	}
	floats.AddConst(-stat.Mean(degree, nil), degree)
	z := make([]float64, len(degree))
	for k := range z {
		z[k] = floats.Sum(degree[max(0, k+1-window) : k+1])
	}
	if sd := stat.StdDev(z, nil); sd > 0 {
		floats.Scale(1/sd, z)
	}
	return z
}
