package activities

import (
	"context"
	"fmt"
	"slices"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/table"
)

// ExportKinds lists what Export can give.
func ExportKinds() []string { return []string{"bars", "topology", "scores", "surface"} }

// Export returns one step's output in the columns that users are promised.
func (a Archive) Export(ctx context.Context, kind, path string) (table.Table, error) {
	switch kind {
	case "bars":
		return a.columns(ctx, Bars, path, string(panelOut), "open", "high", "low", "close", "volume", "imputed")
	case "topology":
		return a.columns(ctx, Topology, path, string(shapeOut), slices.Concat([]string{"epsilon"}, marketColumns[:], stockColumns[:])...)
	case "scores":
		return a.scores(ctx, path)
	case "surface":
		return a.surface(ctx, path)
	}
	return nil, fmt.Errorf("%w: %q; choose one of %v", ErrNoStep, kind, ExportKinds())
}

func (a Archive) columns(ctx context.Context, stage dag.Stage, path, output string, names ...string) (table.Table, error) {
	t, err := fetch(ctx, a, stage, path, dag.Output[table.Table](output))
	if err != nil {
		return nil, err
	}
	return t.Select(append([]string{"time", "asset"}, names...)...), nil
}

func (a Archive) scores(ctx context.Context, path string) (table.Table, error) {
	step, err := a.recordAt(ctx, Score, path)
	if err != nil {
		return nil, err
	}
	var assets []string
	var all []scored
	for _, cell := range a.Steps {
		if cell.Stage == Fit && cell.Path == path+"/"+cell.Place.Asset {
			s, err := scoresOut(cell.Place.Asset).Read(ctx, a.Store, step)
			if err != nil {
				return nil, a.remedy(err)
			}
			assets, all = append(assets, cell.Place.Asset), append(all, s)
		}
	}
	return table.Table{
		table.Times("time", spread(all[0].times, len(all))),
		table.Texts("asset", slices.Repeat(assets, len(all[0].times))),
		table.Floats("score", interleave(each(all, func(s scored) []float64 { return s.total }))),
		table.Floats("close", interleave(each(all, func(s scored) []float64 { return s.closes }))),
	}, nil
}

func (a Archive) surface(ctx context.Context, path string) (table.Table, error) {
	fit, err := fetch(ctx, a, Fit, path, fitOut)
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
