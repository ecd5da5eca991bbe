package verdict

import (
	"cmp"
	"slices"
)

// Discoveries count the cells whose own tests find a link.
type Discoveries struct {
	Counts
	ByTimeframe []TimeframeCounts `json:"by_timeframe"`
	// Strongest names up to ten discoveries, smallest p_robust first.
	Strongest []string `json:"strongest,omitempty"`
}

// Counts summarise the tests of some cells.
type Counts struct {
	Cells int `json:"cells"`
	// PaperShare and RobustShare are the shares of cells with p_paper and with
	// p_robust below 5%. Noise gives nearly 100% and about 5%.
	PaperShare  float64 `json:"paper_share"`
	RobustShare float64 `json:"robust_share"`
	// Discovered is the number of cells that the Benjamini–Hochberg procedure
	// selects from p_robust, at a false discovery rate of 5%.
	Discovered int `json:"discovered"`
}

// TimeframeCounts are one timeframe's part of the grid's counts.
type TimeframeCounts struct {
	Timeframe string `json:"timeframe"`
	Counts
}

const maxStrongest = 10

func discover(cells []Cell) Discoveries {
	selected, cutoff := benjaminiHochberg(cells, level), -1.0
	if n := len(selected); n > 0 {
		cutoff = selected[n-1].PRobust
	}
	d := Discoveries{Counts: count(cells, cutoff)}
	for _, c := range selected[:min(len(selected), maxStrongest)] {
		d.Strongest = append(d.Strongest, c.name())
	}
	for _, group := range split(cells, timeframe) {
		d.ByTimeframe = append(d.ByTimeframe, TimeframeCounts{group[0].Timeframe, count(group, cutoff)})
	}
	return d
}

// benjaminiHochberg selects the m cells in order of p_robust, up to the last
// with p(i) ≤ rate·i/m.
func benjaminiHochberg(cells []Cell, rate float64) []Cell {
	sorted := slices.Clone(cells)
	slices.SortStableFunc(sorted, func(a, b Cell) int { return cmp.Compare(a.PRobust, b.PRobust) })
	n := len(sorted)
	for n > 0 && sorted[n-1].PRobust > rate*float64(n)/float64(len(sorted)) {
		n--
	}
	return sorted[:n]
}

func count(cells []Cell, cutoff float64) Counts {
	n := Counts{Cells: len(cells)}
	for _, c := range cells {
		if c.PPaper < level {
			n.PaperShare++
		}
		if c.PRobust < level {
			n.RobustShare++
		}
		if c.PRobust <= cutoff {
			n.Discovered++
		}
	}
	n.PaperShare /= float64(max(1, n.Cells))
	n.RobustShare /= float64(max(1, n.Cells))
	return n
}
