package clock

import (
	"sync"

	"github.com/topogrid/topogrid/pkg/market"
)

var exchanges = sync.OnceValue(func() (all []*market.Calendar) {
	for _, name := range market.Exchanges() {
		if cal, err := market.NewCalendar(market.CalendarSpec{Name: name}); err == nil {
			all = append(all, cal)
		}
	}
	return all
})

// BetterMarkets names the built-in calendars whose hours sorted bars fill, if
// they fill those of cal less well. If local is set, the times are taken as
// readings of each market's own clock.
func BetterMarkets(bars []market.Bar, step int64, cal *market.Calendar, local bool) []string {
	const (
		recent = 90 * day
		least  = 0.85
		margin = 0.03
	)
	if len(bars) == 0 || bars[len(bars)-1].Time-bars[0].Time < day {
		return nil
	}
	bars = bars[search(bars, bars[len(bars)-1].Time-recent):]
	floor := max(least, overlap(bars, step, cal, local)+margin)
	if floor > 1 {
		return nil
	}
	var names []string
	for _, other := range exchanges() {
		if fit := overlap(bars, step, other, local); fit > floor+1e-9 {
			names, floor = []string{other.Name()}, fit
		} else if fit >= floor {
			names = append(names, other.Name())
		}
	}
	return names
}

// overlap is the number of bars in a calendar's hours, over those that are in
// its hours, outside them, or missing from its sessions. A bar stamped at
// a close counts only if there is room for it.
func overlap(bars []market.Bar, step int64, cal *market.Calendar, local bool) float64 {
	inside, due := 0, 0
	for _, s := range Sessions(cal, bars[0].Time, bars[len(bars)-1].Time) {
		var shift int64
		if local {
			shift = offsetAt(s.Open, cal.Location())
		}
		// A day with no bar may be a holiday, unless the market never closes.
		at := search(bars, s.Open+shift)
		if at == search(bars, s.Close+shift) && (cal.SessionMinutes() < 24*60 || at == 0 || at == len(bars)) {
			continue
		}
		for _, part := range cal.Stretches(s) {
			slots := int((part.Close - part.Open + step - 1) / step)
			// An hourly bar may be stamped with the hour in which the session opens.
			from, to := search(bars, part.Open+shift-step+1), search(bars, min(part.Close+1, part.Open+day-step+1)+shift)
			inside, due = inside+min(slots, to-from), due+slots
		}
	}
	return float64(inside) / float64(due+len(bars)-inside)
}
