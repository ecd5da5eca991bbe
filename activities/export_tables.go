package activities

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/table"
)

// outputOf reads one output of a step.
func outputOf[T any](ctx context.Context, a Archive, e Entry, out dag.Output[T]) (v T, err error) {
	step, err := a.Record(ctx, e)
	if err != nil {
		return v, err
	}
	v, err = out.Read(ctx, a.Store, step)
	return v, a.remedy(err)
}

func exportBars(ctx context.Context, a Archive, e Entry) (table.Table, error) {
	t, err := outputOf(ctx, a, e, dag.Output[table.Table](panelOut))
	if err != nil {
		return nil, err
	}
	tiers := t.Ints("imputed")
	listed := func(row int) bool { return market.Tier(tiers[row]) != market.Absent }
	return t.Select("time", "asset", "open", "high", "low", "close", "volume", "imputed").Filter(listed), nil
}

func exportTopology(ctx context.Context, a Archive, e Entry) (table.Table, error) {
	t, err := outputOf(ctx, a, e, dag.Output[table.Table](shapeOut))
	if err != nil {
		return nil, err
	}
	return t.Select(slices.Concat([]string{"time", "asset", "epsilon"}, marketColumns[:], stockColumns[:])...), nil
}

func exportScores(ctx context.Context, a Archive, e Entry) (table.Table, error) {
	step, err := a.Record(ctx, e)
	if err != nil {
		return nil, err
	}
	type row struct {
		time         int64
		asset        string
		score, close float64
	}
	var rows []row
	for _, cell := range a.Steps {
		if asset := cell.Place.Asset; cell.Stage == Fit && cell.Place == e.Place.of(asset) {
			s, err := scoresOut(asset).Read(ctx, a.Store, step)
			if err != nil {
				return nil, a.remedy(err)
			}
			for k, time := range s.times {
				rows = append(rows, row{time, asset, s.total[k], s.closes[k]})
			}
		}
	}
	slices.SortStableFunc(rows, func(a, b row) int { return cmp.Compare(a.time, b.time) })
	return table.Table{
		table.Times("time", each(rows, func(r row) int64 { return r.time })),
		table.Texts("asset", each(rows, func(r row) string { return r.asset })),
		table.Floats("score", each(rows, func(r row) float64 { return r.score })),
		table.Floats("close", each(rows, func(r row) float64 { return r.close })),
	}, nil
}

func exportSurface(ctx context.Context, a Archive, e Entry) (table.Table, error) {
	fit, err := outputOf(ctx, a, e, fitOut)
	if err != nil {
		return nil, err
	}
	betas, errs := fit.Surface.Grid()
	var ws, hs []int64
	var beta, se []float64
	for w := range fit.W + 1 {
		for h := range fit.H {
			ws, hs = append(ws, int64(w)), append(hs, int64(h+1))
			beta, se = append(beta, betas.At(w, h)), append(se, errs.At(w, h))
		}
	}
	return table.Table{table.Ints("w", ws), table.Ints("h", hs), table.Floats("beta", beta), table.Floats("se", se)}, nil
}

func exportForecasts(ctx context.Context, a Archive, e Entry) (table.Table, error) {
	step, err := a.Record(ctx, e)
	if err != nil {
		return nil, err
	}
	if _, kept := step.Outputs[string(walkOut)]; !kept {
		return nil, fmt.Errorf("%w: run %s was made by a version that kept no forecasts; `starter run` its study again", ErrNoStep, a.Run.ID)
	}
	t, err := walkOut.Read(ctx, a.Store, step)
	return t, a.remedy(err)
}
