package activities

import (
	"context"
	"errors"
	"slices"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/table"
)

// barsStep aggregates a period to one timeframe, in the study's order of assets.
type barsStep struct {
	Imputed   dag.Input[panel]
	Timeframe market.Timeframe
	Assets    []string // nil for all
}

const panelOut dag.Output[panel] = "bars"

func (s barsStep) Run(ctx context.Context, job *dag.Job) error {
	imputed, err := s.Imputed.Load(ctx, job)
	if err != nil {
		return err
	}
	assets := s.Assets
	if assets == nil {
		assets = imputed.Assets
	}
	if imputed.Interval == s.Timeframe && slices.Equal(assets, imputed.Assets) {
		panelOut.Pass(job, s.Imputed)
		return nil
	}
	bars, err := imputed.arrange(s.Timeframe, assets)
	if err != nil {
		return err
	}
	return panelOut.Save(ctx, job, bars)
}

// knownStep aggregates to one timeframe a period that was filled without look-ahead.
type knownStep struct {
	Imputed   dag.Input[panel]
	Timeframe market.Timeframe
}

func (s knownStep) Run(ctx context.Context, job *dag.Job) error {
	return barsStep{Imputed: s.Imputed, Timeframe: s.Timeframe}.Run(ctx, job)
}

// panel is the bars of all assets as a Parquet table.
type panel struct{ *market.Panel }

// SharedBytes lets steps share a panel, so none may change it.
func (p panel) SharedBytes() int { return 42 * len(p.Assets) * len(p.Times) }

// arrange returns the given assets, in that order, at a coarser timeframe.
func (p panel) arrange(tf market.Timeframe, assets []string) (panel, error) {
	bars, err := p.Select(assets).Aggregate(tf)
	return panel{bars}, err
}

func (p panel) MarshalBinary() ([]byte, error) {
	return inStretches(len(p.Times), len(p.Assets), p.long).MarshalBinary()
}

// long returns a row for each asset at each of these bars.
func (p panel) long(from, to int) table.Table {
	n, ends := len(p.Assets), make([]int64, to-from)
	for k := range ends {
		ends[k] = p.End(from + k)
	}
	floats := func(name string, wide [][]float64) table.Column {
		return table.Floats(name, interleave(wide, from, to))
	}
	tiers := func(name string, wide [][]market.Tier) table.Column {
		return table.Ints(name, each(interleave(wide, from, to), func(t market.Tier) int64 { return int64(t) }))
	}
	t := table.Table{
		table.Times("time", spread(p.Times[from:to], n)),
		table.Texts("asset", slices.Repeat(p.Assets, to-from)),
		floats("open", p.Open),
		floats("high", p.High),
		floats("low", p.Low),
		floats("close", p.Close),
		floats("volume", p.Volume),
		tiers("imputed", p.Imputed),
		table.Times("session_open", spread(p.SessionOpen[from:to], n)),
		table.Ints("minutes", repeat(int64(p.Interval), n*(to-from))),
		table.Times("end", spread(ends, n)),
	}
	if p.CloseTier != nil {
		t = append(t, tiers("close_imputed", p.CloseTier))
	}
	return t
}

// listedBars keeps of a panel's table the columns that users are promised, and
// the rows at which an asset is listed.
func listedBars(t table.Table) table.Table {
	tiers := t.Ints("imputed")
	listed := func(row int) bool { return market.Tier(tiers[row]) != market.Absent }
	return t.Select("time", "asset", "open", "high", "low", "close", "volume", "imputed").Filter(listed)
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
	tiers := func(name string) [][]market.Tier {
		return separate(each(t.Ints(name), func(t int64) market.Tier { return market.Tier(t) }), n)
	}
	p.Panel = &market.Panel{
		Assets: assets, Interval: market.Timeframe(t.Ints("minutes")[0]),
		Times: every(t.Ints("time"), n), SessionOpen: every(t.Ints("session_open"), n),
		Open: separate(t.Floats("open"), n), High: separate(t.Floats("high"), n),
		Low: separate(t.Floats("low"), n), Close: separate(t.Floats("close"), n),
		Volume:  separate(t.Floats("volume"), n),
		Imputed: tiers("imputed"),
	}
	if t.Has("end") { // Older stores lack it.
		p.Ends = every(t.Ints("end"), n)
	}
	if t.Has("close_imputed") {
		p.CloseTier = tiers("close_imputed")
	}
	return nil
}
