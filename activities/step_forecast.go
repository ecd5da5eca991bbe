package activities

import (
	"context"
	"fmt"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/evidence"
	"github.com/topogrid/topogrid/pkg/fofr"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/topology"
)

// forecastStep walks forward: one quarter's radius, network and surfaces meet
// the next quarter's bars.
type forecastStep struct {
	Bars     dag.Input[panel]
	Radius   dag.Input[float64]
	Model    dag.Input[score.Model]
	Fits     map[string]dag.Input[fofr.Result] `json:"fit"` // by asset
	Next     dag.Input[panel]
	Variant  score.Variant
	Topology topology.Params
	CostBps  float64 `json:"evidence.cost_bps"`
}

// forecasts holds the result for each asset that has a fit.
type forecasts map[string]*evidence.ForecastResult

const forecastOut dag.Output[forecasts] = "forecasts"

// Choice keeps the other variants' code out of the key.
func (s forecastStep) Choice() string { return string(s.Variant) }

func (s forecastStep) Run(ctx context.Context, job *dag.Job) error {
	bars, err := s.Bars.Load(ctx, job)
	if err != nil {
		return err
	}
	next, err := s.Next.Load(ctx, job)
	if err != nil {
		return err
	}
	if next, err = next.arrange(bars.Interval, bars.Assets); err != nil {
		return err
	}
	scores, err := applyModel(ctx, job, s.Radius, s.Model, next.Panel, s.Topology)
	if err != nil {
		return err
	}
	first, results, walk := s.Topology.Offset(), forecasts{}, forecastWalk{}
	for i, asset := range bars.Assets {
		from, to := next.Listed(i)
		if from = max(from, first); s.Fits[asset].Absent(job) != "" || from >= to {
			continue
		}
		fit, err := s.Fits[asset].Load(ctx, job)
		if err != nil {
			return err
		}
		later := evidence.Bars{Times: next.Times[from:to], SessionOpen: next.SessionOpen[from:to], Close: next.Close[i][from:to]}
		result, err := evidence.Forecast(fit.Surface, bars.Close[i][first:], scores.Total[i][from-first:to-first], later, s.CostBps)
		if err != nil {
			job.Warn(fmt.Sprintf("no forecast for %s: %v", asset, err))
			continue
		}
		results[asset] = result
		walk.add(asset, later, result)
	}
	if err := walkOut.Save(ctx, job, walk.table()); err != nil {
		return err
	}
	return forecastOut.Save(ctx, job, results)
}

// describeWith prepares bars for scoring, with a radius that was learnt on others.
func describeWith(epsilon float64, bars *market.Panel, p topology.Params) (in score.Input, err error) {
	in.Returns, in.Topology = bars.Returns(), p
	in.Shape, err = topology.Describe(in.Returns, p, epsilon)
	return in, err
}
