package survey

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/fofr"
	"github.com/topogrid/topogrid/pkg/market"
)

// withNearest adds to a refusal the flags of the nearest design that can be estimated.
func (d *design) withNearest(refusal error) error {
	for _, near := range d.neighbours() {
		if rosters, _, err := near.choosePeriods(); err == nil && near.checkLengths(rosters) == nil {
			return fmt.Errorf("%w\nthe nearest design that can be estimated: %s", refusal, d.flagsFor(near))
		}
	}
	return fmt.Errorf("%w\nno window, horizon or period fits these bars; --set fits=false runs the pooled test alone", refusal)
}

// neighbours lists other designs, the nearest first. Each has timeframes that can
// be made, and a window and horizon long enough for their splines. Then come
// longer periods, a shorter window and horizon, and fewer timeframes.
func (d *design) neighbours() (all []*design) {
	base := *d
	base.Timeframes = slices.DeleteFunc(slices.Clone(d.Timeframes), func(tf market.Timeframe) bool {
		_, coarse := d.tooCoarseFor(tf)
		return coarse
	})
	if len(base.Timeframes) == 0 {
		for tf := market.Timeframe(1); len(base.Timeframes) == 0; tf++ {
			if _, coarse := d.tooCoarseFor(tf); !coarse && (tf >= slices.Min(d.Timeframes) || tf == market.Daily) {
				base.Timeframes = []market.Timeframe{tf}
			}
		}
		base.suitDailyBars()
	}
	for base.Timeframes = slices.Sorted(slices.Values(base.Timeframes)); len(base.Timeframes) > 0; base.Timeframes = base.Timeframes[:len(base.Timeframes)-1] {
		least := base.leastDays()
		near := base
		near.FoFR = fofr.Params{WindowDays: max(base.FoFR.WindowDays, least.WindowDays), HorizonDays: max(base.FoFR.HorizonDays, least.HorizonDays)}
		all = append(all, new(near))
		lengths := []market.Length{market.ByMonth, market.ByQuarter, market.ByHalf, market.ByYear, market.Whole}
		for _, l := range lengths[max(slices.Index(lengths, near.Span().Period), 0)+1:] {
			if longer := near; len(d.Quarters) == 0 {
				longer.Period = l
				all = append(all, &longer)
			}
		}
		for near.FoFR != least {
			near.FoFR.WindowDays = max(math.Floor(0.9*near.FoFR.WindowDays), least.WindowDays)
			near.FoFR.HorizonDays = max(math.Floor(0.9*near.FoFR.HorizonDays), least.HorizonDays)
			all = append(all, new(near))
		}
	}
	return all
}

// leastDays returns the fewest whole days that give the splines enough bars at the longest timeframe.
func (d *design) leastDays() fofr.Params {
	fits := func(p fofr.Params) bool {
		W, H := p.Bars(d.calendar.SessionMinutes(), int(slices.Max(d.Timeframes)))
		return fofr.Check(math.MaxInt32, W, H) == nil
	}
	const plenty = 100
	least := fofr.Params{WindowDays: 1, HorizonDays: 1}
	for !fits(fofr.Params{WindowDays: least.WindowDays, HorizonDays: plenty}) {
		least.WindowDays++
	}
	for !fits(least) {
		least.HorizonDays++
	}
	return least
}

// flagsFor returns the flags that turn d into another design.
func (d *design) flagsFor(other *design) string {
	var flags []string
	if !slices.Equal(slices.Sorted(slices.Values(d.Timeframes)), other.Timeframes) {
		flags = append(flags, "--timeframes "+strings.ReplaceAll(strings.Trim(fmt.Sprint(other.Timeframes), "[]"), " ", ","))
	}
	if other.Period != d.Period {
		flags = append(flags, "--period "+string(other.Period))
	}
	if other.FoFR.WindowDays != d.FoFR.WindowDays {
		flags = append(flags, fmt.Sprint("--set fofr.window_days=", other.FoFR.WindowDays))
	}
	if other.FoFR.HorizonDays != d.FoFR.HorizonDays {
		flags = append(flags, fmt.Sprint("--set fofr.horizon_days=", other.FoFR.HorizonDays))
	}
	return strings.Join(flags, " ")
}
