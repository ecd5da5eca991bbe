// Package verdict decides whether a signal predicts returns, and says so in
// plain words.
//
// [Judge] checks a grid of cells, from their fits and any placebo and forecast
// results of package evidence. [Evidence.Conclude] then gives each signal its
// verdict, which rests on the test of package pooled.
package verdict

import (
	"fmt"
	"slices"

	"github.com/topogrid/topogrid/pkg/evidence"
	"github.com/topogrid/topogrid/pkg/factorial"
)

// level is the level of every test, and the false discovery rate.
const level = 0.05

// A Cell is one successful fit.
type Cell struct {
	factorial.Cell
	// Baseline marks a score that is there for comparison. It has no part in
	// the verdict, unless the grid holds nothing else.
	Baseline bool
	// PPaper and PRobust are the fit's two p-values.
	PPaper, PRobust float64
	// Placebo is nil if none was run. All cells must have used one seed.
	Placebo *evidence.PlaceboResult
	// Foresighted marks a fit to prices that were imputed from later ones. Its
	// PRobust cannot lead to a signal's verdict.
	Foresighted bool
	// Forecast is nil if none was made, as in a study's last quarter.
	Forecast *evidence.ForecastResult
}

func (c Cell) name() string {
	return c.Quarter + "/" + c.Timeframe + "/" + c.Variant + "/" + c.Asset
}

// Evidence holds every check of a grid. A check that was not made is nil.
type Evidence struct {
	Discoveries Discoveries  `json:"discoveries"`
	Placebo     *Placebo     `json:"placebo"`
	Baselines   []Comparison `json:"baselines"`
	OutOfSample *OutOfSample `json:"out_of_sample"`
	Verdict     Verdict      `json:"verdict"`
	// Signals is set by [Evidence.Conclude].
	Signals []Signal `json:"signals,omitempty"`
}

// Judge makes every check that the cells allow. Timeframes and variants appear
// in the order in which the cells first name them.
func Judge(cells []Cell) (*Evidence, error) {
	if err := check(cells); err != nil {
		return nil, err
	}
	judged := where(cells, func(c Cell) bool { return !c.Baseline })
	if len(judged) == 0 {
		judged = cells
	}
	e := &Evidence{Discoveries: discover(judged), Placebo: placebo(judged), OutOfSample: outOfSample(judged)}
	if e.Placebo != nil {
		e.Placebo.ByCell = cellRows(cells)
	}
	if len(judged) < len(cells) {
		e.Baselines = compare(cells)
	}
	e.Verdict = decide(e)
	return e, nil
}

// Brief returns e without its rows for single cells and without the signals'
// curves and surfaces, so that its size does not grow with the grid.
func (e Evidence) Brief() *Evidence {
	if e.Placebo != nil {
		e.Placebo = new(*e.Placebo)
		e.Placebo.ByCell = nil
	}
	e.Signals = slices.Clone(e.Signals)
	for i := range e.Signals {
		e.Signals[i].Timeframes = nil
	}
	return &e
}

func check(cells []Cell) error {
	replicates := 0
	for _, c := range cells {
		if !(c.PPaper >= 0 && c.PPaper <= 1 && c.PRobust >= 0 && c.PRobust <= 1) {
			return fmt.Errorf("%s: the p-values are %g and %g, but must lie from 0 to 1; leave out cells whose fit failed",
				c.name(), c.PPaper, c.PRobust)
		}
		if c.Placebo == nil {
			continue
		}
		n := len(c.Placebo.Replicates)
		if n == 0 || replicates != 0 && n != replicates {
			return fmt.Errorf("%s: the placebo has %d replicates, but the cells before it have %d; run all with the same settings",
				c.name(), n, replicates)
		}
		replicates = n
	}
	return nil
}

func where(cells []Cell, keep func(Cell) bool) []Cell {
	return slices.DeleteFunc(slices.Clone(cells), func(c Cell) bool { return !keep(c) })
}

// split groups the cells by key, in order of first appearance.
func split(cells []Cell, key func(Cell) string) [][]Cell {
	var groups [][]Cell
	index := map[string]int{}
	for _, c := range cells {
		i, ok := index[key(c)]
		if !ok {
			i = len(groups)
			index[key(c)] = i
			groups = append(groups, nil)
		}
		groups[i] = append(groups[i], c)
	}
	return groups
}

func timeframe(c Cell) string { return c.Timeframe }
func variant(c Cell) string   { return c.Variant }
