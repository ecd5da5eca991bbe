package activities

import (
	"context"
	"math"

	"github.com/topogrid/topogrid/activities/internal/quant"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/pooled"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/signal"
	"github.com/topogrid/topogrid/pkg/topology"
)

const (
	earningsOut dag.Output[earnings]    = "earnings"
	tallyOut    dag.Output[quant.Tally] = "tally"
)

type earnings struct{ *pooled.Earnings }

func (e earnings) SharedBytes() int { return (24*len(e.Books) + 200) * len(e.Sessions) }

// probing says how far the probes look, in bars.
type probing struct {
	Horizon int
	Window  int // of the pooled surface; 0 for none
}

func (p probing) earn(ctx context.Context, job *dag.Job, bars *market.Panel, values [][]float64) error {
	prices := pooled.NewMarket(bars.SessionOpen, quant.Closes(bars))
	earned := prices.Earn(values, p.Horizon)
	earned.Surface = prices.Regress(values, p.Window, p.Horizon)
	return earningsOut.Save(ctx, job, earnings{earned})
}

// earnStep trades a user's signal on one panel with each probe of the pooled test.
type earnStep struct {
	Bars   dag.Input[panel]
	Values dag.Input[signal.Table]
	Probes probing
}

func (s earnStep) Run(ctx context.Context, job *dag.Job) error {
	bars, err := s.Bars.Load(ctx, job)
	if err != nil {
		return err
	}
	given, err := s.Values.Load(ctx, job)
	if err != nil {
		return err
	}
	values := given.On(bars.Panel)
	if err := tallyOut.Save(ctx, job, quant.Count(quant.Closes(bars.Panel), values, pooled.Holds(s.Probes.Horizon))); err != nil {
		return err
	}
	return s.Probes.earn(ctx, job, bars.Panel, values)
}

// earnScoreStep scores a panel's bars as they were known at the time, and trades
// that score with each probe of the pooled test. The score of the paper's cells
// would not do, as its gaps are filled from later prices.
type earnScoreStep struct {
	Bars     dag.Input[panel]
	Radius   dag.Input[float64]
	Model    dag.Input[score.Model]
	Assets   []string // in the model's order
	Variant  score.Variant
	Topology topology.Params
	Probes   probing
	Series   bool // also save each asset's series, for the placebo
}

func (earnScoreStep) Stage() dag.Stage { return earnStage }

// Choice keeps the other variants' code out of the key.
func (s earnScoreStep) Choice() string { return string(s.Variant) }

func (s earnScoreStep) Run(ctx context.Context, job *dag.Job) error {
	known, err := s.Bars.Load(ctx, job)
	if err != nil {
		return err
	}
	bars := known.Select(s.Assets)
	scores, err := applyModel(ctx, job, s.Radius, s.Model, bars, s.Topology)
	if err != nil {
		return err
	}
	first := s.Topology.Offset()
	if s.Series {
		if err := saveScores(ctx, job, bars, first, scores); err != nil {
			return err
		}
	}
	values := signal.Missing(bars)
	for i, total := range scores.Total {
		for k, x := range total {
			if bars.Imputed[i][first+k] == market.Absent {
				x = math.NaN()
			}
			values[i][first+k] = x
		}
	}
	return s.Probes.earn(ctx, job, bars, values)
}
