package activities

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/activities/internal/audit"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/pooled"
	"github.com/topogrid/topogrid/pkg/score"
)

// pooledStep tests each signal over all assets and periods, and pays for every
// signal, timeframe and sweep point of the run.
type pooledStep struct {
	Earnings map[string]dag.Input[earnings] `json:"earn"` // by variant's path
	Points   []tried                        // the study, and then its sweep
	Seed     uint64
}

// tried is what one point of a sweep tests.
type tried struct {
	Quarters   []market.Quarter
	Timeframes []market.Timeframe
	Variants   []score.Variant
	Baselines  []score.Variant
	CostBps    float64
}

// A conclusion is the pooled test's verdict on one point.
type conclusion struct {
	Code    verdict.Code     `json:"code"`
	Signals []verdict.Signal `json:"signals"`
}

// leastPFamily leaves out the baselines, unless there is nothing else.
func (c conclusion) leastPFamily() (least *float64) {
	onlyBaselines := !slices.ContainsFunc(c.Signals, func(s verdict.Signal) bool { return !s.Baseline })
	for _, s := range c.Signals {
		for _, row := range s.Timeframes {
			if row.Tested && s.Baseline == onlyBaselines && (least == nil || row.PFamily < *least) {
				least = &row.PFamily
			}
		}
	}
	return least
}

const conclusionsOut dag.Output[[]conclusion] = "conclusions"

func (s pooledStep) Run(ctx context.Context, job *dag.Job) error {
	type tested struct {
		point, signal int
		row           *pooled.Row
	}
	var rows []tested
	conclusions := make([]conclusion, len(s.Points))
	families := map[bool]*pooled.Family{false: pooled.NewFamily(s.Seed), true: pooled.NewFamily(s.Seed)}
	for point, p := range s.Points {
		for j, v := range p.Variants {
			baseline := slices.Contains(p.Baselines, v)
			conclusions[point].Signals = append(conclusions[point].Signals, verdict.Signal{Name: string(v), Baseline: baseline})
			if s.caught(job, Place{Point: point, Variant: v}) {
				job.Warn(fmt.Sprintf("%s is not tested at all: it looks ahead, and may do so where the audit did not see it", v))
				continue
			}
			// A point that holds nothing but baselines is judged by them, so they count.
			family := families[baseline && len(p.Baselines) < len(p.Variants)]
			for _, tf := range p.Timeframes {
				periods, err := s.load(ctx, job, Place{Point: point, Timeframe: tf, Variant: v})
				if err != nil {
					return err
				}
				if len(periods) > 0 {
					rows = append(rows, tested{point, j, family.Test(tf.String(), periods...)})
				}
			}
		}
	}
	// Only now is each row's PFamily final.
	for _, t := range rows {
		own := &conclusions[t.point].Signals[t.signal]
		own.Timeframes = append(own.Timeframes, *t.row)
	}
	for point, c := range conclusions {
		var e verdict.Evidence
		e.Conclude(c.Signals, nil, s.Points[point].CostBps)
		conclusions[point] = conclusion{e.Verdict.Code, e.Signals}
	}
	return conclusionsOut.Save(ctx, job, conclusions)
}

// caught reports whether a signal failed the look-ahead audit on any panel.
func (s pooledStep) caught(job *dag.Job, at Place) bool {
	for _, at.Quarter = range s.Points[at.Point].Quarters {
		for _, at.Timeframe = range s.Points[at.Point].Timeframes {
			if strings.Contains(s.Earnings[at.Path()].Absent(job), audit.LooksAhead) {
				return true
			}
		}
	}
	return false
}

// load returns the periods of a signal at a timeframe, less those that failed.
func (s pooledStep) load(ctx context.Context, job *dag.Job, at Place) ([]*pooled.Earnings, error) {
	var periods []*pooled.Earnings
	all, name := s.Points[at.Point].Quarters, at.Path()
	for _, at.Quarter = range all {
		if in := s.Earnings[at.Path()]; in.Absent(job) == "" {
			earned, err := in.Load(ctx, job)
			if err != nil {
				return nil, err
			}
			periods = append(periods, earned.Earnings)
		}
	}
	if n := len(periods); n > 0 && n < len(all) {
		job.Warn(fmt.Sprintf("the pooled test of %s has only the %d of %d periods that succeeded", name, n, len(all)))
	}
	return periods, nil
}
