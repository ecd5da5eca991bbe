package activities

import (
	"context"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/evidence"
	"github.com/topogrid/topogrid/pkg/fofr"
)

// placeboStep refits one cell in every placebo market. Its scores and closes are
// those of the bars as filled without look-ahead.
type placeboStep struct {
	Scores     dag.Input[scored]
	Fit        dag.Input[fofr.Result]
	Seed       uint64 // the study's, so that all cells meet the same markets
	Replicates int    `json:"evidence.replicates"`
	Measures   bool   // false where only the link is tested, as for most baselines
}

const placeboOut dag.Output[evidence.PlaceboResult] = "placebo"

func (s placeboStep) Run(ctx context.Context, job *dag.Job) error {
	in, err := s.Scores.Load(ctx, job)
	if err != nil {
		return err
	}
	fit, err := s.Fit.Load(ctx, job)
	if err != nil {
		return err
	}
	bars := evidence.Bars{Times: in.times, SessionOpen: in.sessionOpen, Close: in.closes}
	refit := evidence.PlaceboOfLink
	if s.Measures {
		refit = evidence.Placebo
	}
	result, err := refit(ctx, in.total, bars, fit.W, fit.H, s.Seed, s.Replicates)
	if err != nil {
		return err
	}
	return placeboOut.Save(ctx, job, *result)
}
