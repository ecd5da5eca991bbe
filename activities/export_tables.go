package activities

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/table"
)

// barPieces gives the bars that the built-in variants scored. A run with none
// has only those that its signals saw, which are filled without look-ahead.
func barPieces(ctx context.Context, a Archive) ([]piece, error) {
	pieces, err := eachStep(exportBars, Bars)(ctx, a)
	if len(pieces) == 0 {
		pieces, err = eachStep(exportBars, knownStage)(ctx, a)
	}
	// The bars at a variant's place start with its warm-up.
	return slices.DeleteFunc(pieces, func(p piece) bool { return p.Variant != "" }), err
}

func exportBars(ctx context.Context, a Archive, e Entry) (table.Table, error) {
	t, err := outputOf(ctx, a, e, BarsOutput)
	if err != nil {
		return nil, err
	}
	return listedBars(t), nil
}

func exportTopology(ctx context.Context, a Archive, e Entry) (table.Table, error) {
	t, err := outputOf(ctx, a, e, dag.Output[table.Table](shapeOut))
	if err != nil {
		return nil, err
	}
	return t.Select(slices.Concat([]string{"time", "asset", "epsilon"}, marketColumns[:], stockColumns[:])...), nil
}

type scoreRow struct {
	time         int64
	asset        string
	score, close float64
}

func exportScores(ctx context.Context, a Archive, e Entry) (table.Table, error) {
	read := valueRows
	if e.Stage == Score {
		read = scoreRows
	}
	rows, err := read(ctx, a, e)
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(rows, func(a, b scoreRow) int { return cmp.Compare(a.time, b.time) })
	return table.Table{
		table.Times("time", each(rows, func(r scoreRow) int64 { return r.time })),
		table.Texts("asset", each(rows, func(r scoreRow) string { return r.asset })),
		table.Floats("score", each(rows, func(r scoreRow) float64 { return r.score })),
		table.Floats("close", each(rows, func(r scoreRow) float64 { return r.close })),
	}, nil
}

// scoreRows gives the assets in the order of their cells, and those with no cell after them.
func scoreRows(ctx context.Context, a Archive, e Entry) (rows []scoreRow, err error) {
	step, err := a.Record(ctx, e)
	if err != nil {
		return nil, err
	}
	var outputs []string
	for _, cell := range a.Steps {
		if cell.Stage == Fit && cell.Place == e.Place.of(cell.Place.Asset) {
			outputs = append(outputs, string(scoresOut(cell.Place.Asset)))
		}
	}
	unread := maps.Clone(step.Outputs)
	for _, output := range append(outputs, slices.Sorted(maps.Keys(unread))...) {
		asset, isScore := strings.CutPrefix(output, string(scoresOut("")))
		if _, ok := unread[output]; !ok || !isScore {
			continue
		}
		delete(unread, output)
		s, err := scoresOut(asset).Read(ctx, a.Store, step)
		if err != nil {
			return nil, a.remedy(err)
		}
		for k, time := range s.times {
			rows = append(rows, scoreRow{time, asset, s.total[k], s.closes[k]})
		}
	}
	return rows, nil
}

// valueRows has no row for a bar at which the signal has no value.
func valueRows(ctx context.Context, a Archive, e Entry) (rows []scoreRow, err error) {
	values, err := outputOf(ctx, a, e, valuesOut)
	if err != nil {
		return nil, err
	}
	need := slices.IndexFunc(e.Needs, func(i int) bool { return a.Steps[i].Stage == knownStage })
	if need < 0 {
		return nil, fmt.Errorf("%w: %s reads no bars", ErrNoStep, e.ID)
	}
	bars, err := outputOf(ctx, a, a.Steps[e.Needs[need]], panelOut)
	if err != nil {
		return nil, err
	}
	for i, row := range values.On(bars.Panel) {
		for k, value := range row {
			if !math.IsNaN(value) {
				rows = append(rows, scoreRow{bars.Times[k], bars.Assets[i], value, bars.Close[i][k]})
			}
		}
	}
	return rows, nil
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

// pnlPieces gives each variant's book at each timeframe, which spans all periods.
func pnlPieces(ctx context.Context, a Archive) (pieces []piece, _ error) {
	e, ok := a.Find(profileStage, "")
	if !ok {
		return nil, nil
	}
	profiles, err := outputOf(ctx, a, e, profilesOut)
	if err != nil {
		return nil, err
	}
	for _, p := range profiles {
		tf, err := market.ParseTimeframe(p.Timeframe)
		if err != nil {
			return nil, err
		}
		book := bookOf(&p)
		t := table.Table{table.Times("date", book.Days), table.Floats("gross", book.Gross), table.Floats("net", book.Net)}
		pieces = append(pieces, piece{Place{Timeframe: tf, Variant: score.Variant(p.Signal)}, true, func() (table.Table, error) { return t, nil }})
	}
	return pieces, nil
}
