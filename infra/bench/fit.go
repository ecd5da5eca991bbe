package main

import (
	"context"
	"fmt"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/fofr"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/vae"
)

var mgcv = peer{"fit.R", []library{{"mgcv", "r-cran-mgcv"}}}

type fitTimes struct {
	timeframe    market.Timeframe
	ours, theirs time.Duration
	agreement    string
}

func (b *bench) fit(ctx context.Context) ([]line, error) {
	t, err := b.timeFit(ctx)
	if err != nil {
		return nil, err
	}
	what := fmt.Sprintf("one %s fit with bands and both tests", t.timeframe)
	return []line{race(what, t.ours, t.theirs, "mgcv", 5000, t.agreement)}, nil
}

func (b *bench) timeFit(ctx context.Context) (*fitTimes, error) {
	t := &fitTimes{timeframe: size[market.Timeframe](b, 15, 60)}
	q, err := newQuarter(10, t.timeframe)
	if err != nil {
		return nil, err
	}
	score, err := q.firstScore(ctx)
	if err != nil {
		return nil, err
	}
	W, H := fofr.DefaultParams().Bars(q.sessionMinutes, int(t.timeframe))
	var result *fofr.Result
	var beta, se *mat.Dense
	t.ours, err = timeAlone(size(b, 301, 11), func() (err error) {
		if result, err = fofr.Fit(score, q.closes, W, H); err == nil {
			beta, se = result.Surface.Grid()
		}
		return err
	})
	if err != nil {
		return nil, err
	}

	records := [][]string{{"score", "close"}}
	for k := range score {
		records = append(records, exact(score[k], q.closes[k]))
	}
	if err := b.writeCSV("cell.csv", records); err != nil {
		return nil, err
	}
	theirs, err := b.ask(ctx, mgcv, exact(W, H)...)
	if err != nil {
		return nil, err
	}
	t.theirs = theirs.time()
	if t.agreement, err = agree(
		check{"surface", mat.DenseCopyOf(beta).RawMatrix().Data, theirs["beta"], 1e-3},
		check{"se", mat.DenseCopyOf(se).RawMatrix().Data, theirs["se"], 1e-3},
		check{"edf", []float64{result.EDF}, theirs["edf"], 1e-3},
	); err != nil {
		return nil, err
	}
	return t, nil
}

// firstScore returns the first asset's score under variant II.
func (q *quarter) firstScore(ctx context.Context) ([]float64, error) {
	model, err := vae.Train(ctx, q.Data, vae.Aggregate, vae.DefaultParams(), 1)
	if err != nil {
		return nil, err
	}
	surprise, irregularity, err := model.Score(q.Data)
	if err != nil {
		return nil, err
	}
	score := make([]float64, len(q.Market))
	for k := range score {
		score[k] = surprise[k*q.Assets] + irregularity[k*q.Assets]
	}
	return score, nil
}
