package verdict

import (
	"math"
	"slices"
)

// Placebo compares the grid with the same grid in placebo markets.
type Placebo struct {
	// Cells counts the cells with a placebo, and Replicates the markets.
	Cells      int `json:"cells"`
	Replicates int `json:"replicates"`
	// P is the randomisation p-value of a link at any timeframe.
	P float64 `json:"p"`
	// Links holds each timeframe's strength of link. Its p-values allow for the
	// number of timeframes, and P is the smallest of them.
	Links []Range `json:"links"`
	// Measures holds the fingerprint, with two-sided p-values.
	Measures []Range `json:"measures"`
	// Hypotheses holds H1, H2 and H3.
	Hypotheses []Hypothesis `json:"hypotheses"`
	// ByCell holds each cell's strength of link, baselines included.
	ByCell []Range `json:"by_cell,omitempty"`
}

// A Range sets an observed value beside its values in the placebo markets.
type Range struct {
	Name     string  `json:"name"`
	Observed float64 `json:"observed"`
	// Low and High enclose at least the middle 95% of the placebo values.
	Low    float64 `json:"low"`
	Median float64 `json:"median"`
	High   float64 `json:"high"`
	// P is a randomisation p-value.
	P float64 `json:"p"`
}

// Throughout, a "markets" slice holds the observed market's value first and
// each placebo market's after it. Any function that treats all its elements
// alike keeps a randomisation test exact.

// newRange returns the range of markets, with the p-value of a high value.
func newRange(name string, markets []float64) Range {
	sorted := slices.Sorted(slices.Values(markets[1:]))
	n := len(sorted)
	tail := max(1, (n+1)/40)
	return Range{
		Name: name, Observed: markets[0], P: shareAtLeast(markets, markets[0]),
		Low: sorted[tail-1], Median: (sorted[(n-1)/2] + sorted[n/2]) / 2, High: sorted[n-tail],
	}
}

// tie is the difference within which two values count as equal. All values
// compared here are of the order of 1.
const tie = 1e-9

func shareAtLeast(markets []float64, x float64) float64 {
	return share(markets, func(v float64) bool { return v >= x-tie })
}

func share[T any](values []T, holds func(T) bool) float64 {
	n := 0
	for _, v := range values {
		if holds(v) {
			n++
		}
	}
	return float64(n) / float64(len(values))
}

func hasPlacebo(c Cell) bool { return c.Placebo != nil }

func placebo(cells []Cell) *Placebo {
	cells = where(cells, hasPlacebo)
	if len(cells) == 0 {
		return nil
	}
	p := &Placebo{Cells: len(cells), Replicates: len(cells[0].Placebo.Replicates)}
	p.Links, p.P = links(cells, timeframe)
	p.Measures, p.Hypotheses = shapes(cells)
	return p
}

// strength returns the cells' mean statistic in each market. Each cell's is
// first divided by its own mean over the markets, so that all weigh alike and
// no link gives about 1.
func strength(cells ...Cell) []float64 {
	markets := make([]float64, 1+len(cells[0].Placebo.Replicates))
	for _, c := range cells {
		sum := c.Placebo.Statistic
		for _, d := range c.Placebo.Replicates {
			sum += d.Statistic
		}
		if sum == 0 {
			continue
		}
		scale := float64(len(markets)) / sum / float64(len(cells))
		markets[0] += scale * c.Placebo.Statistic
		for r, d := range c.Placebo.Replicates {
			markets[r+1] += scale * d.Statistic
		}
	}
	return markets
}

// links tests each group of cells by Westfall and Young's maximum statistic: its
// standardised strength is ranked among each market's largest over all groups.
// A link in one group is thus not diluted by the others.
func links(cells []Cell, key func(Cell) string) (rows []Range, p float64) {
	largest := slices.Repeat([]float64{math.Inf(-1)}, 1+len(cells[0].Placebo.Replicates))
	var observed []float64
	for _, group := range split(cells, key) {
		markets := strength(group...)
		rows = append(rows, newRange(key(group[0]), markets))
		standardise(markets)
		observed = append(observed, markets[0])
		for r, z := range markets {
			largest[r] = max(largest[r], z)
		}
	}
	for i, z := range observed {
		rows[i].P = shareAtLeast(largest, z)
	}
	return rows, shareAtLeast(largest, largest[0])
}

// standardise turns x into z-scores, or into zeros if it does not vary.
func standardise(x []float64) {
	var mean, variance float64
	for _, v := range x {
		mean += v / float64(len(x))
	}
	for _, v := range x {
		variance += (v - mean) * (v - mean) / float64(len(x))
	}
	sd := math.Sqrt(variance)
	if sd < tie {
		clear(x)
		return
	}
	for i, v := range x {
		x[i] = (v - mean) / sd
	}
}

func cellRows(cells []Cell) []Range {
	var rows []Range
	for _, c := range where(cells, hasPlacebo) {
		row := newRange(c.name(), strength(c))
		row.P = c.Placebo.P
		rows = append(rows, row)
	}
	return rows
}
