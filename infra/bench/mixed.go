package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/topogrid/topogrid/pkg/factorial"
)

var lme4 = peer{"mixed.R", []library{{"lme4", "r-cran-lme4"}, {"lmerTest", "r-cran-lmertest"}, {"car", "r-cran-car"}}}

func (b *bench) mixed(ctx context.Context) ([]line, error) {
	cells := randomCells(size(b, 4, 2), size(b, 4, 2))
	var tables *factorial.Tables
	ours, err := timeAlone(size(b, 11, 1), func() error {
		tables = factorial.Analyse(cells)
		return nil
	})
	if err != nil {
		return nil, err
	}

	records := [][]string{{"quarter", "timeframe", "variant", "asset", "crosses", "W", "H", "delta", "h50", "w_bar", "U", "h_star"}}
	for _, c := range cells {
		records = append(records, slices.Concat(
			[]string{c.Quarter, c.Timeframe, c.Variant, c.Asset, strconv.FormatBool(c.Crosses)},
			exact(c.W, c.H), exact(c.Delta, c.H50, c.WBar, c.U, c.HStar)))
	}
	if err := b.writeCSV("cells.csv", records); err != nil {
		return nil, err
	}
	theirs, err := b.ask(ctx, lme4)
	if err != nil {
		return nil, err
	}

	// Statistics differ widely in size, so each is compared as a ratio to R's.
	linear, binomial := check{name: "linear tests", tolerance: 1e-3}, check{name: "binomial tests", tolerance: 0.02}
	for _, m := range tables.Models {
		c := &linear
		if m.Measure == factorial.MeasureCrossing {
			c = &binomial
		}
		for _, r := range m.Rows[1:] { // R's tables have no intercept.
			name := m.Measure + "/" + r.Term
			if r.Statistic == nil || len(theirs[name]) != 1 {
				return nil, fmt.Errorf("%s has no statistic on one side; topogrid notes %q and R gives %v", name, r.Note, theirs[name])
			}
			c.ours, c.theirs = append(c.ours, *r.Statistic/theirs[name][0]), append(c.theirs, 1)
		}
	}
	agreement, err := agree(linear, binomial)
	if err != nil {
		return nil, err
	}
	what := fmt.Sprintf("the six mixed models, %d cells", len(cells))
	return []line{race(what, ours, theirs.time(), "lme4", 20, agreement)}, nil
}

// randomCells draws measures with an asset effect, for three variants and ten
// assets. Every condition has cells that cross zero and cells that do not, as
// otherwise the binomial model has no finite answer to compare.
func randomCells(quarters, timeframes int) []factorial.Cell {
	const assets, W, H = 10, 130, 52
	rng := rand.New(rand.NewPCG(1, 1))
	var cells []factorial.Cell
	for condition := 0; condition < quarters*timeframes*len(variants); {
		drawn, crossing := make([]factorial.Cell, assets), 0
		for i := range drawn {
			share := func() float64 { return 1 / (1 + math.Exp(float64(2*i+1-assets)/assets+rng.NormFloat64())) }
			drawn[i] = factorial.Cell{
				Quarter: fmt.Sprint("Q", condition%quarters), Timeframe: fmt.Sprint("T", condition/quarters%timeframes),
				Variant: variants[condition/quarters/timeframes].name, Asset: fmt.Sprint("A", i), W: W, H: H,
				Delta: share(), H50: H * share(), WBar: W * share(), U: share(), HStar: H * share(), Crosses: share() > 0.5,
			}
			if drawn[i].Crosses {
				crossing++
			}
		}
		if crossing > 0 && crossing < assets {
			cells, condition = append(cells, drawn...), condition+1
		}
	}
	return cells
}
