package main

import (
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/synth"
	"github.com/topogrid/topogrid/pkg/topology"
	"github.com/topogrid/topogrid/pkg/vae"
)

// A quarter is the demo market's first quarter at one timeframe, ready to score.
type quarter struct {
	vae.Data
	closes         []float64 // of the first asset, by snapshot
	sessionMinutes int
}

func newQuarter(assets int, tf market.Timeframe) (*quarter, error) {
	p := synth.DefaultParams()
	p.Assets, p.Quarters, p.Gaps = assets, 1, false
	series, err := synth.Generate(p)
	if err != nil {
		return nil, err
	}
	cal, err := market.NewCalendar(market.DefaultCalendar())
	if err != nil {
		return nil, err
	}
	bars, _, err := market.Impute(series, p.From, cal, market.DefaultImputeParams())
	if err != nil {
		return nil, err
	}
	if bars, err = bars.Aggregate(tf); err != nil {
		return nil, err
	}
	returns := bars.Returns()
	epsilon, err := topology.Radius(returns, topology.DefaultParams())
	if err != nil {
		return nil, err
	}
	shape, err := topology.Describe(returns, topology.DefaultParams(), epsilon)
	if err != nil {
		return nil, err
	}
	return &quarter{
		Data:   vae.Data{Assets: assets, Market: shape.Market, Stock: shape.Stock},
		closes: bars.Close[0][shape.Offset:], sessionMinutes: cal.SessionMinutes(),
	}, nil
}
