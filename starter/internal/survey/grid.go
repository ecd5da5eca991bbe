package survey

import (
	"maps"
	"slices"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
)

// Grids hold the bars that a study would expect in the quarters for which the
// calendar lists no holidays. There the market is closed when no asset trades,
// which one asset's coverage cannot show.
type Grids struct {
	calendar *market.Calendar
	panels   map[gridKey]*market.Panel
}

type gridKey struct {
	quarter  market.Quarter
	interval market.Timeframe
}

// NewGrids lays out the times at which any asset of the set has a bar. What
// cannot be laid out is left for the caller's own reading to report.
func NewGrids(set *barfile.Set, cal *market.Calendar) Grids {
	g, traded := Grids{cal, map[gridKey]*market.Panel{}}, map[gridKey]map[int64]bool{}
	for _, asset := range set.Assets {
		s, err := set.Series(asset)
		if err != nil || s.Interval == market.Daily || cal.ListsHolidays(cal.QuarterOf(s.Bars[0].Time)) {
			continue
		}
		parts, _ := market.Partition(s, cal)
		for _, p := range parts {
			key := gridKey{p.Quarter, s.Interval}
			if traded[key] == nil {
				traded[key] = map[int64]bool{}
			}
			for _, b := range p.Series.Bars {
				traded[key][b.Time] = true
			}
		}
	}
	for key, times := range traded {
		all := market.Series{Interval: key.interval}
		for _, t := range slices.Sorted(maps.Keys(times)) {
			all.Bars = append(all.Bars, market.Bar{Time: t, Open: 1, High: 1, Low: 1, Close: 1})
		}
		g.panels[key], _, _ = market.Impute([]market.Series{all}, key.quarter, cal, market.ImputeParams{})
	}
	return g
}

// Coverage returns a part's coverage, with its gaps counted on the grid of all assets.
func (g Grids) Coverage(p market.Part) market.Coverage {
	c, grid := p.Coverage, g.panels[gridKey{p.Quarter, p.Series.Interval}]
	if grid == nil {
		return c
	}
	has, sessions := make([]bool, len(grid.Times)), map[int64]bool{}
	for _, b := range p.Series.Bars {
		if t, ok := slices.BinarySearch(grid.Times, b.Time); ok {
			has[t], sessions[grid.SessionOpen[t]] = true, true
		}
	}
	c.Expected, c.Gaps, c.Missing = 0, market.TierCounts{}, market.TierCounts{}
	run, begun := 0, 0
	for t, opens := range grid.SessionOpen {
		if !sessions[opens] {
			if _, usual := g.calendar.SessionAt(opens); !usual {
				continue // A Saturday that few assets have is no session.
			}
		} else if t == 0 || opens != grid.SessionOpen[t-1] {
			begun++
		}
		if c.Expected++; has[t] {
			c.CountGap(run)
			run = 0
		} else if sessions[opens] || begun > 0 && begun < len(sessions) {
			run++
		}
	}
	c.CountGap(run)
	return c
}
