package audit

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/market"
)

// volume checks that the volume could be the units traded in each bar.
func (a *subject) volume() string {
	const remedy = "name the column of units traded in each bar in input.columns.volume"
	n := len(a.Bars)
	if n < 10 {
		return ""
	}
	var traded, same, priced, empty int
	for i, b := range a.Bars {
		if b.Volume > 0 {
			traded++
		}
		if i > 0 && b.Volume == a.Bars[i-1].Volume {
			same++
		}
		if b.Volume >= 0.98*b.Low && b.Volume <= 1.02*b.High {
			priced++
		}
		if b.Volume == 0 && b.High > b.Low {
			empty++
		}
	}
	switch {
	case traded == 0:
		return "the volume is missing or 0 in every bar, so whatever uses volume learns nothing from it; if the file has one, " + remedy
	case 2*empty > n:
		return fmt.Sprintf("the volume is missing or 0 in %d of %d bars in which the price moves; %s", empty, n, remedy)
	case same == n-1:
		return fmt.Sprintf("the volume is %g in every bar; %s", a.Bars[0].Volume, remedy)
	case 10*priced >= 9*traded && traded >= 10:
		return "the volume equals the price, as an average price does; " + remedy
	}
	return cmp.Or(a.runningTotal(), a.changeOfUnit(), a.noVolumeForDays(), a.money())
}

// runningTotal looks for volume that never falls within a day.
func (a *subject) runningTotal() string {
	var days streak
	var rises, falls int
	for _, s := range a.sessions {
		up, down := 0, 0
		for i := 1; i < len(s.bars); i++ {
			if s.bars[i].Volume > s.bars[i-1].Volume {
				up++
			} else if s.bars[i].Volume < s.bars[i-1].Volume {
				down++
			}
		}
		// A total may start again once, at the vendor's midnight.
		if up > 10 && down == 1 {
			down = 0
		}
		days.add(up >= 5 && down == 0, s.bars[0].Time, s.bars[0].Time)
		rises, falls = rises+up, falls+down
	}
	if days.longest < 5 && (rises < 12 || falls > 0 || days.longest == 0) {
		return ""
	}
	return fmt.Sprintf("the volume only rises through the day %s, so it is a running total and not each bar's; "+
		"supply the differences", a.between(days.from, days.to))
}

// changeOfUnit looks for a lasting leap in volume from one day to the next. News
// fades within days, and a split leaves the money traded as it was.
func (a *subject) changeOfUnit() string {
	const window, leap = 20, 30
	var volumes, money []float64
	var days [][]market.Bar
	for _, s := range a.sessions {
		sum := 0.0
		for _, b := range s.bars {
			sum += b.Volume
		}
		if mean := sum / float64(len(s.bars)); mean > 0 && (a.daily() || len(s.bars) >= 4) {
			volumes, money, days = append(volumes, mean), append(money, mean*s.bars[0].Close), append(days, s.bars)
		}
	}
	least := 2 // days on each side
	if a.daily() {
		least = window / 2
	}
	size := func(x float64) float64 { return max(x, 1/x) }
	for i := least; i+least <= len(volumes); i++ {
		if size(volumes[i]/volumes[i-1]) < leap/3 {
			continue
		}
		from, to := max(0, i-window), min(len(volumes), i+window)
		change := func(x []float64) float64 { return median(slices.Clone(x[i:to])) / median(slices.Clone(x[from:i])) }
		factor, price := change(volumes), days[i][0].Close
		before, after := volumes[from:i], volumes[i:to]
		clean := slices.Min(after) > 2*slices.Max(before) || slices.Min(before) > 2*slices.Max(after)
		byPrice := size(size(factor)/size(price)) < 1.5
		if clean && min(size(factor), size(change(money))) >= leap || clean && byPrice && size(change(money)) >= leap/3 {
			how := "rises"
			if factor < 1 {
				how = "falls"
			}
			return fmt.Sprintf("the volume %s %.0f-fold on %s and stays there, as when the unit changes between shares, lots and money; "+
				"if so, put the whole file in one unit", how, size(factor), a.date(days[i][0].Time))
		}
	}
	return ""
}

// money looks for volume that is the value traded throughout.
func (a *subject) money() string {
	const remedy = "divide it by the price, or name the column of units traded in input.columns.volume"
	if slices.ContainsFunc(valuations, a.wholeUnitsAt) {
		return "the volume is a whole number times the price, so it is money and not units; " + remedy
	}
	// No share trades near so much on a usual day: in dollars, or in any currency.
	most := 5e13
	if !a.daily() && a.cal.Location().String() == "America/New_York" && a.cal.SessionMinutes() < 23*60 {
		most = 3e11
	}
	values := make([]float64, len(a.sessions))
	for i, s := range a.sessions {
		for _, b := range s.bars {
			values[i] += b.Volume * b.Close
		}
	}
	if usual := median(values); usual > most && !strings.HasPrefix(a.Asset, "^") {
		return fmt.Sprintf("volume times price comes to %.1e on a usual day, more than any asset trades, so the volume is not its units; "+
			"unless this is an index, the volume is likely money, so %s", usual, remedy)
	}
	return ""
}

// valuations are the prices at which a bar's units get turned into money. The
// last is the only one that shows in a true sum over trades, and is 0 where it does not.
var valuations = []func(market.Bar) float64{
	func(b market.Bar) float64 { return b.Close },
	func(b market.Bar) float64 { return b.Open },
	func(b market.Bar) float64 { return (b.Open + b.Close) / 2 },
	func(b market.Bar) float64 { return (b.High + b.Low) / 2 },
	func(b market.Bar) float64 { return (b.High + b.Low + b.Close) / 3 },
	func(b market.Bar) float64 { return (b.Open + b.High + b.Low + b.Close) / 4 },
	func(b market.Bar) float64 {
		if b.High != b.Low {
			return 0
		}
		return b.Close
	},
}

// wholeUnitsAt reports whether nearly every volume is a multiple of its price.
// Each price counts once, since round lots are multiples of a round price.
func (a *subject) wholeUnitsAt(valuation func(market.Bar) float64) bool {
	const least, enough = 10, 50
	var prices []float64
	whole := 0
	for i := 0; i < len(a.Bars) && len(prices) < enough; i += 1 + len(a.Bars)/2000 {
		volume, price, rounding := a.Bars[i].Volume, valuation(a.Bars[i]), 0.01
		if volume == math.Trunc(volume) {
			rounding = 1
		}
		if price < 8*rounding || volume < price/2 || volume > 1e14 || slices.Contains(prices, price) {
			continue
		}
		if prices = append(prices, price); math.Abs(math.Remainder(volume, price)) < rounding {
			whole++
		}
	}
	return len(prices) >= least && 10*whole >= 9*len(prices)
}

// noVolumeForDays looks for whole sessions in which the price moves and nothing is traded.
func (a *subject) noVolumeForDays() string {
	var days streak
	for _, s := range a.sessions {
		traded := slices.ContainsFunc(s.bars, func(b market.Bar) bool { return b.Volume > 0 })
		moves := !traded && slices.ContainsFunc(s.bars, func(b market.Bar) bool { return b.High > b.Low })
		days.add(moves && (a.daily() || len(s.bars) >= 4), s.bars[0].Time, s.bars[0].Time)
	}
	if days.longest == 0 || a.daily() && days.longest < 5 {
		return ""
	}
	return fmt.Sprintf("the volume is missing or 0 %s, though the price moves; download those days again", a.between(days.from, days.to))
}
