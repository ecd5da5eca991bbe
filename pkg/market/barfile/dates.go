package barfile

import (
	"maps"
	"slices"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
)

// looseDates returns the dates such as 02/03/2025, with the line where each first occurs.
func (s *sheet) looseDates() map[cell.LooseDate]int {
	lines := map[cell.LooseDate]int{}
	for _, t := range s.tracks {
		var last cell.LooseDate
		for _, n := range t.notes {
			if n.loose != last && n.loose != (cell.LooseDate{}) && lines[n.loose] == 0 {
				lines[n.loose] = int(n.line)
			}
			last = n.loose
		}
	}
	return lines
}

// applyDates reads the loose dates in an order.
func (s *sheet) applyDates(order cell.Order, basis Basis) {
	s.reading.order = order
	s.detected.DateOrder, s.detected.DateOrderFrom = string(order), basis
	for _, t := range s.tracks {
		var last cell.LooseDate
		var midnight int64
		for i, n := range t.notes {
			if n.loose != last {
				last = n.loose
				midnight, _ = last.In(order) // 0 for a row whose date is not loose
			}
			t.bars[i].Time += midnight
		}
	}
}

// dateOrder returns the one order in which all dates exist. Of several, it
// returns the one in which the days follow each other.
func (s *sheet) dateOrder(lines map[cell.LooseDate]int) (cell.Order, Basis, error) {
	dates := slices.SortedFunc(maps.Keys(lines), func(a, b cell.LooseDate) int { return lines[a] - lines[b] })
	orders := []cell.Order{cell.MonthFirst, cell.DayFirst, cell.YearFirst}
	if declared(s.options.DateOrder) {
		orders = []cell.Order{cell.Order(s.options.DateOrder)}
	}
	for _, d := range dates {
		before, possible := orders[0], d.Orders()
		orders = slices.DeleteFunc(orders, func(o cell.Order) bool { return !slices.Contains(possible, o) })
		if len(orders) == 0 && declared(s.options.DateOrder) {
			return "", "", s.errorAt(lines[d], "the date does not exist in the order %s; set input.date_order to %s", before, possible[0])
		} else if len(orders) == 0 {
			return "", "", s.errorAt(lines[d], "this date is in the order %s, but earlier ones are %s; "+
				"export the file again with dates such as 2025-02-03", possible[0], before)
		}
	}
	consecutive := func(o cell.Order) bool {
		days := make([]int64, len(dates))
		for i, d := range dates {
			days[i], _ = d.In(o)
		}
		slices.Sort(days)
		near := 0
		for i := 1; i < len(days); i++ {
			if days[i]-days[i-1] <= 5*cell.Day {
				near++
			}
		}
		return near > 0 && 3*near >= 2*(len(days)-1)
	}
	if declared(s.options.DateOrder) {
		for _, other := range dates[0].Orders() {
			if !consecutive(orders[0]) && consecutive(other) {
				s.warn("input.date_order is %s, but only %s makes the days consecutive; check the setting", orders[0], other)
				break
			}
		}
		return orders[0], Declared, nil
	}
	if len(orders) == 1 {
		return orders[0], Stated, nil
	}
	if fitting := slices.DeleteFunc(slices.Clone(orders), func(o cell.Order) bool { return !consecutive(o) }); len(fitting) == 1 {
		return fitting[0], Inferred, nil
	}
	return "", "", s.errorAt(lines[dates[0]], "the dates can be read in more than one order; set input.date_order to %s or %s", orders[0], orders[1])
}
