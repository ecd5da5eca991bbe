package report

import (
	"cmp"
	"slices"
)

// The budget bounds the page's size, and the time and memory that it takes.
// Every signal keeps its tests and every cell its figures, whatever their number.
const (
	// maxViews pairs of a signal and a timeframe get charts, and the maxSaved
	// strongest signals get figures too.
	maxViews = 40
	maxSaved = 12
	// maxDetailed cells get a surface, a series and their digests: those with the
	// smallest p_robust.
	maxDetailed = 800
	// A curve has maxPoints at most.
	maxPoints = 300
	// Graphs are drawn for maxPanels panels, which hold maxAssetBars in all.
	maxPanels    = 24
	maxAssetBars = 1_000_000
	// A graph shows maxBalls balls, and a ball maxTickers tickers.
	maxBalls   = 12
	maxTickers = 10
	// maxRows bounds the lists that grow with the grid, and the curves in one plot.
	maxRows = 40
)

// detailed returns the indices of the cells that get a surface and a series, in
// the grid's order.
func detailed(cells []Cell) []int {
	var fitted []int
	for i, c := range cells {
		if c.fitted() {
			fitted = append(fitted, i)
		}
	}
	slices.SortStableFunc(fitted, func(a, b int) int { return byRobustP(cells[a], cells[b]) })
	fitted = fitted[:min(len(fitted), maxDetailed)]
	slices.Sort(fitted)
	return fitted
}

func byRobustP(a, b Cell) int { return cmp.Compare(a.PRobust, b.PRobust) }

// drawnPanels returns the panels that get graphs, in the grid's order, each as the
// cells of its first variant. The shortest panels come first in the budget, and
// one is always drawn.
func drawnPanels(judged []Cell) [][]Cell {
	var panels [][]Cell
	for _, c := range judged {
		switch last := len(panels) - 1; {
		case last < 0 || panels[last][0].Panel() != c.Panel():
			panels = append(panels, []Cell{c})
		case panels[last][0].Variant == c.Variant:
			panels[last] = append(panels[last], c)
		}
	}
	size := func(cells []Cell) int { return len(cells) * (cells[0].Anchors + cells[0].W + cells[0].H) }
	shortest := slices.SortedStableFunc(slices.Values(panels), func(a, b []Cell) int { return size(a) - size(b) })
	drawn, total := map[string]bool{}, 0
	for i, cells := range shortest {
		total += size(cells)
		drawn[cells[0].Panel()] = i == 0 || i < maxPanels && total <= maxAssetBars
	}
	return where(panels, func(cells []Cell) bool { return drawn[cells[0].Panel()] })
}

// sample returns at most n items, evenly spaced, with the first and the last.
func sample[T any](items []T, n int) []T {
	if len(items) <= n {
		return items
	}
	picked := make([]T, n)
	for i := range picked {
		picked[i] = items[i*(len(items)-1)/(n-1)]
	}
	return picked
}

// abridge ends a long list with the number of items that it leaves out.
func abridge(items []string, n int) []string {
	if len(items) <= n {
		return items
	}
	return append(items[:n-1:n-1], count(len(items)-n+1)+" more")
}
