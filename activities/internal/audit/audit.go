// Package audit looks for signals that know the future.
package audit

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/signal"
)

// LooksAhead begins the error for a signal that is caught.
const LooksAhead = "the signal looks ahead"

// Check computes the signal again on bars that are cut off at a few points, none
// before the bar with index from. A value that then differs from the one in
// values was made from a later bar, unless the signal is random; the error says
// which. Check returns how many cuts it tried.
func Check(compute signal.Func, bars *market.Panel, values [][]float64, from int) (int, error) {
	cuts := chooseCuts(bars, values, from)
	for _, last := range cuts {
		shorter, err := compute(head(bars, last+1))
		if err != nil {
			return 0, fmt.Errorf("the look-ahead audit cut the bars off after %s, and then: %w", clock(bars, last), err)
		}
		i, t, differs := firstDifference(bars, values, shorter, from)
		if !differs {
			continue
		}
		again, err := compute(bars)
		if err != nil {
			return 0, fmt.Errorf("the look-ahead audit gave it the same bars again, and then: %w", err)
		}
		if i, t, differs := firstDifference(bars, values, again, from); differs {
			return 0, fmt.Errorf("the signal is random: from the same bars, %s at %s was %s and then %s; "+
				"seed it, since it can be neither audited nor repeated, or set skip_audit",
				bars.Assets[i], clock(bars, t), show(values[i][t]), show(again[i][t]))
		}
		return 0, fmt.Errorf(LooksAhead+": %s at %s is %s, but %s when the bars end at %s; "+
			"look for a negative shift, a centred window, a backward fill, or a mean or fit over all bars",
			bars.Assets[i], clock(bars, t), show(values[i][t]), show(shorter[i][t]), clock(bars, last))
	}
	return len(cuts), nil
}

// chooseCuts returns the last bar of each shortened run, earliest first.
//
// A peek at the next bar shows only in the last value before the cut, so the
// cuts fall where the signal changes. One lies inside a session, to show a peek
// at that day's close, and one ends a session, to show a peek at the next day.
func chooseCuts(bars *market.Panel, values [][]float64, from int) []int {
	const wanted = 3
	var inside, closing, idle []int
	// The first third is spared, since a signal may need that much to run at all.
	for t := from + (len(bars.Times)-from)/3; t < len(bars.Times)-1; t++ {
		changes := func(row []float64) bool { return !math.IsNaN(row[t]) && row[t] != 0 && (t == 0 || row[t] != row[t-1]) }
		switch {
		case !slices.ContainsFunc(values, changes):
			idle = append(idle, t)
		case bars.SessionOpen[t] == bars.SessionOpen[t+1]:
			inside = append(inside, t)
		default:
			closing = append(closing, t)
		}
	}
	// Each panel has cuts of its own, and the same in every run.
	random := rand.New(rand.NewPCG(uint64(bars.Times[from]), uint64(bars.Interval)))
	var cuts []int
	draw := func(pool *[]int) {
		if len(*pool) > 0 && len(cuts) < wanted {
			k := random.IntN(len(*pool))
			cuts, *pool = append(cuts, (*pool)[k]), slices.Delete(*pool, k, k+1)
		}
	}
	for range wanted {
		draw(&inside)
		draw(&closing)
	}
	for range wanted {
		draw(&idle)
	}
	slices.Sort(cuts)
	return cuts
}

// head returns the first n bars.
func head(bars *market.Panel, n int) *market.Panel {
	p := *bars
	p.Times, p.SessionOpen, p.Imputed = p.Times[:n:n], p.SessionOpen[:n:n], shorten(p.Imputed, n)
	p.Open, p.High, p.Low, p.Close, p.Volume = shorten(p.Open, n), shorten(p.High, n), shorten(p.Low, n), shorten(p.Close, n), shorten(p.Volume, n)
	p.CloseTier = shorten(p.CloseTier, n)
	if p.Ends != nil {
		p.Ends = p.Ends[:n:n]
	}
	return &p
}

func shorten[T any](rows [][]T, n int) [][]T {
	short := slices.Clone(rows)
	for i, row := range rows {
		short[i] = row[:n:n]
	}
	return short
}

// firstDifference finds the earliest bar of b at which it differs from a by more
// than rounding, which a library may do differently on a shorter array.
//
// A value for an asset that is not listed is never used, and so does not count.
// A table with a column for each asset has such values only once the listing is
// among its bars.
func firstDifference(bars *market.Panel, a, b [][]float64, from int) (asset, bar int, found bool) {
	bar = len(b[0])
	for i, row := range a {
		var sum, n float64
		for _, x := range row {
			if !math.IsNaN(x) {
				sum, n = sum+math.Abs(x), n+1
			}
		}
		for t := from; t < bar; t++ {
			if bars.Imputed[i][t] == market.Absent {
				continue
			}
			x, y := row[t], b[i][t]
			if math.IsNaN(x) != math.IsNaN(y) || math.Abs(x-y) > 1e-6*math.Abs(x)+1e-9*sum/n {
				asset, bar, found = i, t, true
			}
		}
	}
	return asset, bar, found
}

// clock writes a bar's time as it stands in the file of bars.
func clock(bars *market.Panel, t int) string {
	return time.Unix(bars.Times[t], 0).UTC().Format(time.RFC3339)
}

func show(x float64) string {
	if math.IsNaN(x) {
		return "missing"
	}
	return fmt.Sprintf("%.8g", x)
}
