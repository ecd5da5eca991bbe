package activities

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/table"
)

// barsStep aggregates a quarter to one timeframe, in the study's order of assets.
type barsStep struct {
	Imputed   dag.Input[panel]
	Timeframe market.Timeframe
	Assets    []string
}

const panelOut dag.Output[panel] = "bars"

func (s barsStep) Run(ctx context.Context, job *dag.Job) error {
	imputed, err := s.Imputed.Load(ctx, job)
	if err != nil {
		return err
	}
	bars, err := imputed.arrange(s.Timeframe, s.Assets)
	if err != nil {
		return err
	}
	return panelOut.Save(ctx, job, bars)
}

// panel is the bars of all assets as a Parquet table.
type panel struct{ *market.Panel }

// arrange returns the given assets, in that order, at a coarser timeframe.
func (p panel) arrange(tf market.Timeframe, assets []string) (panel, error) {
	index := make([]int, len(assets))
	for i, asset := range assets {
		if index[i] = slices.Index(p.Assets, asset); index[i] < 0 {
			return panel{}, fmt.Errorf("the bars lack %s", asset)
		}
	}
	pick := func(wide [][]float64) [][]float64 { return each(index, func(i int) []float64 { return wide[i] }) }
	picked := &market.Panel{
		Assets: assets, Interval: p.Interval, Times: p.Times, SessionOpen: p.SessionOpen,
		Open: pick(p.Open), High: pick(p.High), Low: pick(p.Low), Close: pick(p.Close), Volume: pick(p.Volume),
		Imputed: each(index, func(i int) []market.Tier { return p.Imputed[i] }),
	}
	bars, err := picked.Aggregate(tf)
	return panel{bars}, err
}

func (p panel) MarshalBinary() ([]byte, error) {
	n := len(p.Assets)
	return table.Table{
		table.Times("time", spread(p.Times, n)),
		table.Texts("asset", slices.Repeat(p.Assets, len(p.Times))),
		table.Floats("open", interleave(p.Open)),
		table.Floats("high", interleave(p.High)),
		table.Floats("low", interleave(p.Low)),
		table.Floats("close", interleave(p.Close)),
		table.Floats("volume", interleave(p.Volume)),
		table.Ints("imputed", each(interleave(p.Imputed), func(t market.Tier) int64 { return int64(t) })),
		table.Times("session_open", spread(p.SessionOpen, n)),
		table.Ints("minutes", repeat(int64(p.Interval), n*len(p.Times))),
	}.MarshalBinary()
}

func (p *panel) UnmarshalBinary(data []byte) error {
	var t table.Table
	if err := t.UnmarshalBinary(data); err != nil {
		return err
	}
	if t.Len() == 0 {
		return errors.New("no bars")
	}
	assets := assetsOf(t)
	n := len(assets)
	p.Panel = &market.Panel{
		Assets: assets, Interval: market.Timeframe(t.Ints("minutes")[0]),
		Times: every(t.Ints("time"), n), SessionOpen: every(t.Ints("session_open"), n),
		Open: separate(t.Floats("open"), n), High: separate(t.Floats("high"), n),
		Low: separate(t.Floats("low"), n), Close: separate(t.Floats("close"), n),
		Volume:  separate(t.Floats("volume"), n),
		Imputed: separate(each(t.Ints("imputed"), func(t int64) market.Tier { return market.Tier(t) }), n),
	}
	return nil
}
