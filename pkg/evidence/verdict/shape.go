package verdict

import "github.com/topogrid/topogrid/pkg/factorial"

// A Hypothesis is one of the paper's three claims about the surface's shape.
// Its Range is that of the share of cells with that shape, and its p-value is
// small if that share is higher than in the placebo markets.
type Hypothesis struct {
	Range
	// Claim states the shape.
	Claim string `json:"claim"`
	// Holds reports whether the grid's fingerprint has the shape.
	Holds bool `json:"holds"`
	// PlaceboHolds is the share of placebo markets whose fingerprint has it.
	PlaceboHolds float64 `json:"placebo_holds"`
}

// A shape holds the measures of a cell or of a grid, as shares of H or W.
type shape struct{ delta, h50, wBar, u, crossing float64 }

var hypotheses = []struct {
	name, claim string
	holds       func(shape) bool
}{
	{"H1", "the effect builds gradually: delta < 1/4 and h50 >= H/2", func(s shape) bool { return s.delta < 0.25 && s.h50 >= 0.5 }},
	{"H2", "the whole window matters and its recent half more: U >= 3/4 and w_bar > W/2", func(s shape) bool { return s.u >= 0.75 && s.wBar > 0.5 }},
	{"H3", "the effect reverses: most cells cross zero", func(s shape) bool { return s.crossing > 0.5 }},
}

func cellShape(c factorial.Cell) shape {
	s := shape{delta: c.Delta, h50: c.H50 / float64(c.H), wBar: c.WBar / float64(c.W), u: c.U}
	if c.Crosses {
		s.crossing = 1
	}
	return s
}

// gridHolds reports whether a fingerprint is complete and passes a test.
func gridHolds(f factorial.Fingerprint, holds func(shape) bool) bool {
	return f.Delta != nil && f.H50 != nil && f.WBar != nil && f.U != nil && f.Crossing != nil &&
		holds(shape{*f.Delta, *f.H50, *f.WBar, *f.U, *f.Crossing})
}

// gridIn returns the cells' measures in the observed market (0) or a placebo one.
func gridIn(cells []Cell, market int) []factorial.Cell {
	grid := make([]factorial.Cell, len(cells))
	for i, c := range cells {
		if grid[i] = c.Cell; market > 0 {
			grid[i].SetMeasures(c.Placebo.Replicates[market-1].Measures)
		}
	}
	return grid
}

// shapes summarises the grid in every market.
func shapes(cells []Cell) ([]Range, []Hypothesis) {
	prints := make([]factorial.Fingerprint, 1+len(cells[0].Placebo.Replicates))
	shares := make([][]float64, len(hypotheses))
	for market := range prints {
		grid := gridIn(cells, market)
		prints[market] = factorial.Summarise(grid)
		for j, h := range hypotheses {
			shares[j] = append(shares[j], share(grid, func(c factorial.Cell) bool { return h.holds(cellShape(c)) }))
		}
	}
	rows := make([]Hypothesis, len(hypotheses))
	for j, h := range hypotheses {
		holds := func(f factorial.Fingerprint) bool { return gridHolds(f, h.holds) }
		rows[j] = Hypothesis{newRange(h.name, shares[j]), h.claim, holds(prints[0]), share(prints[1:], holds)}
	}
	return measureRanges(prints), rows
}

// measureRanges skips the markets in which a measure does not exist, as h* does
// not where no cell crosses zero. A measure with nothing to compare has no row.
func measureRanges(prints []factorial.Fingerprint) []Range {
	var rows []Range
	for _, m := range factorial.Measures() {
		var markets []float64
		for _, f := range prints {
			if v := m.In(f); v != nil {
				markets = append(markets, *v)
			}
		}
		if m.In(prints[0]) == nil || len(markets) < 2 {
			continue
		}
		row := newRange(m.Name, markets)
		atMost := share(markets, func(v float64) bool { return v <= row.Observed+tie })
		row.P = min(1, 2*min(row.P, atMost))
		rows = append(rows, row)
	}
	return rows
}
