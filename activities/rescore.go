package activities

import (
	"context"
	"slices"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/study"
	"github.com/topogrid/topogrid/pkg/table"
	"github.com/topogrid/topogrid/pkg/topology"
	"github.com/topogrid/topogrid/pkg/vae"
)

// Rescored holds a trained model's scores of new bars, with the z-score's.
type Rescored struct {
	// Bars has the assets in the order of the scores. Snapshot k is its bar First+k.
	Bars          *market.Panel
	First         int
	Model, ZScore *score.Scores
	Peers         *Peers
}

// Peers says how the assets stand to one another.
type Peers struct {
	// Distance is the mean distance to the peers over ε, by asset and snapshot.
	Distance [][]float64
	// Alike groups the assets that the model cannot tell apart at the last snapshot.
	Alike [][]int
}

// Rescore applies the radius and the model that the run learnt at a place to
// consecutive stretches of imputed bars. s is the run's study.
func (a Archive) Rescore(ctx context.Context, s study.Study, at Place, stretches []*market.Panel) (*Rescored, error) {
	model, err := fetch(ctx, a, Score, at.Path(), modelOut)
	if err != nil {
		return nil, err
	}
	epsilon, err := fetch(ctx, a, Topology, cellPath(at.Quarter, at.Timeframe, "", ""), radiusOut)
	if err != nil {
		return nil, err
	}
	r := &Rescored{First: s.Topology.Offset(), Peers: new(Peers)}
	for _, p := range stretches {
		bars, err := panel{p}.arrange(at.Timeframe, s.In(at.Quarter).CoverOrder())
		if err != nil {
			return nil, err
		}
		r.Bars = appendBars(r.Bars, bars.Panel)
	}
	in, err := describeWith(epsilon, r.Bars, s.Topology)
	if err != nil {
		return nil, err
	}
	if r.Model, err = model.Score(in); err != nil {
		return nil, err
	}
	if r.Peers.Alike, err = model.Alike(in); err != nil {
		return nil, err
	}
	apart, err := topology.Isolations(in.Returns, s.Topology, epsilon)
	if err != nil {
		return nil, err
	}
	r.Peers.Distance = separate(each(apart, func(s topology.Isolation) float64 { return s.Mean }), len(in.Returns))
	z, err := score.Train(ctx, score.ZScore, in, vae.Params{}, 0)
	if err != nil {
		return nil, err
	}
	r.ZScore, err = z.Score(in)
	return r, err
}

func appendBars(p, more *market.Panel) *market.Panel {
	if p == nil {
		return more
	}
	p.Times, p.SessionOpen = slices.Concat(p.Times, more.Times), slices.Concat(p.SessionOpen, more.SessionOpen)
	p.Ends, p.CloseTier = slices.Concat(p.Ends, more.Ends), nil
	for i := range p.Assets {
		p.Open[i], p.Close[i] = slices.Concat(p.Open[i], more.Open[i]), slices.Concat(p.Close[i], more.Close[i])
		p.High[i], p.Low[i] = slices.Concat(p.High[i], more.High[i]), slices.Concat(p.Low[i], more.Low[i])
		p.Volume[i], p.Imputed[i] = slices.Concat(p.Volume[i], more.Volume[i]), slices.Concat(p.Imputed[i], more.Imputed[i])
	}
	return p
}

// Table returns the series, one row for each snapshot and asset.
func (r *Rescored) Table() table.Table {
	n, times := len(r.Bars.Assets), r.Bars.Times[r.First:]
	t := table.Table{
		table.Times("time", spread(times, n)),
		table.Texts("asset", slices.Repeat(r.Bars.Assets, len(times))),
		table.Floats("score", interleave(r.Model.Total, 0, len(times))),
		table.Floats("surprise", interleave(r.Model.Surprise, 0, len(times))),
		table.Floats("irregularity", interleave(r.Model.Irregularity, 0, len(times))),
		table.Floats("zscore", interleave(r.ZScore.Total, 0, len(times))),
		table.Floats("close", interleave(r.Bars.Close, r.First, len(r.Bars.Times))),
		table.Ints("imputed", each(interleave(r.Bars.Imputed, r.First, len(r.Bars.Times)), func(t market.Tier) int64 { return int64(t) })),
	}
	if r.Peers != nil {
		t = append(t, table.Floats("distance", interleave(r.Peers.Distance, 0, len(times))))
	}
	return t
}
