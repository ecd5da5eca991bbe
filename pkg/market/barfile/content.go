package barfile

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/table"
)

// columnKind returns the kind of stamp that most of a column holds. Dates
// among fuller stamps are midnights.
func columnKind(sample []table.Row, column int) cell.Kind {
	var p cell.Parser
	var counts [cell.Instant + 1]int
	for _, r := range sample {
		counts[p.Stamp(get(r.Cells, column)).Kind]++
	}
	if 2*counts[cell.Invalid] > len(sample) {
		return cell.Invalid
	}
	kind := cell.Date
	for k := cell.Rounded; k <= cell.Instant; k++ {
		if counts[k] > 0 && (kind == cell.Date || counts[k] > counts[kind]) {
			kind = k
		}
	}
	return kind
}

// most reports whether most cells of a column pass a test.
func most(sample []table.Row, column int, test func(string) bool) bool {
	n := 0
	for _, r := range sample {
		if test(get(r.Cells, column)) {
			n++
		}
	}
	return 2*n > len(sample)
}

// isClock reports whether a column holds times of day.
func isClock(sample []table.Row, column int) bool {
	return most(sample, column, func(c string) bool { return cell.Stamp{Kind: cell.Date}.At(c).Kind != cell.Invalid })
}

// timeLinesUp reports whether some column headed as a time holds stamps.
func (s *sheet) timeLinesUp(sample []table.Row) bool {
	for i, name := range s.header {
		if namesTime(name) && columnKind(sample, i) != cell.Invalid {
			return true
		}
	}
	return false
}

// findStamps picks the most telling of the columns headed as times. Failing
// those it takes any other column of stamps, such as an index with no name.
func (s *sheet) findStamps(sample []table.Row) {
	type candidate struct {
		column, rank int
		kind         cell.Kind
	}
	var candidates []candidate
	var clocks []int
	for i, name := range s.header {
		if m, ok := meaningOf(name); ok && m.field == fieldTime {
			kind := columnKind(sample, i)
			// 93000 is a time of day before it is a serial date.
			if (kind <= cell.Date || most(sample, i, cell.OnNoDay)) && key(name) != "index" && !strings.Contains(key(name), "da") && isClock(sample, i) {
				clocks = append(clocks, i)
			}
			if kind != cell.Invalid && (key(name) != "index" || kind > cell.Date || !cell.Numeric(get(sample[0].Cells, i))) {
				candidates = append(candidates, candidate{i, m.rank, kind})
			}
		}
	}
	if len(candidates) > 1 {
		candidates = slices.DeleteFunc(candidates, func(c candidate) bool { return slices.Contains(clocks, c.column) })
	}
	for i, name := range s.header {
		if _, known := meaningOf(name); len(candidates) == 0 && (i == 0 || !known && !cell.Numeric(get(sample[0].Cells, i))) &&
			!slices.Contains(s.groups[0].columns[:], i) {
			if kind := columnKind(sample, i); kind != cell.Invalid {
				candidates = append(candidates, candidate{i, 0, kind})
			}
		}
	}
	if len(candidates) == 0 {
		// Let the first row's error show what the column holds.
		s.stamp = slices.IndexFunc(s.header, namesTime)
		return
	}
	closes := func(c candidate) int {
		if closeTime.MatchString(key(s.header[c.column])) {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(closes(a), closes(b)), cmp.Compare(b.kind, a.kind), cmp.Compare(a.rank, b.rank))
	})
	first := candidates[0]
	for _, c := range candidates[1:] {
		// Of two clocks with no zone, the earlier may only be further west.
		if c.kind == first.kind && (c.kind == cell.Instant || openTime.MatchString(key(s.header[c.column]))) && oneBarBefore(sample, c.column, first.column) {
			first = c
		}
	}
	s.stamp = first.column
	if i := slices.IndexFunc(clocks, func(c int) bool { return c != s.stamp }); i >= 0 && !s.varies(sample, first.kind) {
		s.clock = clocks[i]
	}
	if i := slices.IndexFunc(candidates[1:], func(c candidate) bool { return c != first && c.kind == cell.Wall && closes(c) == closes(first) }); i >= 0 {
		s.spare = candidates[1+i].column
	}
}

// oneBarBefore reports whether two columns hold the start and the end of each bar.
func oneBarBefore(sample []table.Row, start, end int) bool {
	var p cell.Parser
	at := func(r table.Row, column int) int64 {
		s := p.Stamp(get(r.Cells, column))
		return s.Clock - 60*int64(s.Offset)
	}
	length := at(sample[0], end) - at(sample[0], start)
	return length >= 59 && length <= cell.Day && !slices.ContainsFunc(sample, func(r table.Row) bool {
		// A bar under way may end early, and no other bar starts within this one.
		d, since := at(r, end)-at(r, start), at(r, start)-at(sample[0], start)
		return d <= 0 || d > length+1 || since > 0 && since < length
	})
}

// varies reports whether the stamp column has times of day of its own. A
// spreadsheet's dates often carry a midnight.
func (s *sheet) varies(sample []table.Row, kind cell.Kind) bool {
	var p cell.Parser
	return kind > cell.Date && slices.ContainsFunc(sample, func(r table.Row) bool {
		return p.Stamp(get(r.Cells, s.stamp)).Clock%cell.Day != 0
	})
}

// byPosition lays out a table with no header: a stamp, perhaps a time of day,
// then open, high, low, close and perhaps volume. A column of words is the asset.
func (s *sheet) byPosition(sample []table.Row) error {
	first := sample[0].Cells
	for i := range first {
		if kind := columnKind(sample, i); s.stamp == none && kind != cell.Invalid {
			s.stamp = i
		} else if s.asset == none && kind == cell.Invalid && most(sample, i, isSymbol) {
			s.asset = i
		}
	}
	s.groups = []group{newGroup("")}
	after := s.stamp + 1
	if s.stamp != none && !s.varies(sample, columnKind(sample, s.stamp)) && isClock(sample, after) &&
		(!cell.Numeric(get(first, after)) || !s.encloses(sample, s.numericFrom(sample, after))) {
		s.clock, after = after, after+1
	}
	if !declared(s.options.Columns.Close) {
		columns := s.numericFrom(sample, after)
		if !s.encloses(sample, columns) {
			return &notBarsError{error: s.errorAt(sample[0].Line, "there is no header, and the columns are not time, open, high, low, close; "+
				"add a header, or give their numbers in input.columns")}
		}
		// Kraken has the average price before the volume, and Yahoo the adjusted close.
		if len(columns) > numbers && (s.isAverage(sample, columns) || s.followsClose(sample, columns)) {
			columns = slices.Delete(columns, int(fieldVolume), numbers)
		}
		copy(s.groups[0].columns[:], columns)
	}
	return s.complete(sample[0].Line, sample)
}

func isSymbol(s string) bool {
	return !cell.Null(s) && !cell.Numeric(s) && strings.ContainsFunc(s, unicode.IsLetter) && !strings.Contains(s, ":") && !period.MatchString(s)
}

func (s *sheet) numericFrom(sample []table.Row, from int) []int {
	var columns []int
	for i := from; i < len(sample[0].Cells); i++ {
		if most(sample, i, cell.Numeric) {
			columns = append(columns, i)
		}
	}
	return columns
}

// encloses reports whether the second and third columns nearly always enclose
// the first and fourth, as a high and a low do.
func (s *sheet) encloses(sample []table.Row, columns []int) bool {
	if len(columns) < 4 {
		return false
	}
	return s.nearlyAll(sample, columns, func(v [numbers]float64) bool {
		return v[fieldHigh] >= max(v[fieldOpen], v[fieldClose]) && v[fieldLow] <= min(v[fieldOpen], v[fieldClose])
	})
}

// isAverage reports whether the column after the close lies between the low
// and the high, except in bars with no trade, where it is 0.
func (s *sheet) isAverage(sample []table.Row, columns []int) bool {
	priced := false
	return s.nearlyAll(sample, columns, func(v [numbers]float64) bool {
		x := v[fieldVolume]
		priced = priced || x > 0
		return x == 0 || x >= 0.999*v[fieldLow] && x <= 1.001*v[fieldHigh]
	}) && priced
}

// followsClose reports whether the column after the close has fractions and keeps its ratio to it.
func (s *sheet) followsClose(sample []table.Row, columns []int) bool {
	var before float64
	return s.nearlyAll(sample, columns, func(v [numbers]float64) bool {
		x, last := v[fieldVolume], before
		before = x / v[fieldClose]
		return x != math.Trunc(x) && (last == 0 || math.Abs(before/last-1) < 0.002)
	}) && len(sample) > 2
}

// nearlyAll reports whether the numbers in some columns pass a test in nine rows of ten.
func (s *sheet) nearlyAll(sample []table.Row, columns []int, test func([numbers]float64) bool) bool {
	mark, _ := s.markOf(sample, columns[:4])
	fit := 0
	for _, r := range sample {
		var v [numbers]float64
		for i := range min(numbers, len(columns)) {
			v[i], _ = cell.Number(get(r.Cells, columns[i]), mark)
		}
		if test(v) {
			fit++
		}
	}
	return 10*fit >= 9*len(sample)
}

// ticks reports whether some column of a table holds times as single trades or
// quotes have them: between whole minutes, and at no steady pace.
func ticks(rows []table.Row) bool {
	for column := range len(rows[len(rows)-1].Cells) {
		var p cell.Parser
		var previous, pace int64
		odd, changes := 0, 0
		for _, r := range rows {
			text := get(r.Cells, column)
			stamp := p.Stamp(text)
			if strings.Contains(text, ":") && stamp.Kind == cell.Invalid {
				stamp = cell.Stamp{Kind: cell.Date}.At(text)
			}
			d := stamp.Clock - previous
			if second := stamp.Clock % 60; stamp.Kind >= cell.Wall && second != 0 && second != 59 && max(d, -d) < 600 {
				if odd++; d != pace || d == 0 {
					changes++
				}
			}
			previous, pace = stamp.Clock, d
		}
		if 2*odd > len(rows) && 4*changes > odd {
			return true
		}
	}
	return false
}

const ticksText = "the rows are ticks (single trades or quotes) and not bars; aggregate them to bars of 1m or 5m first"

// isDaily reports whether the sampled rows are a day or more apart.
func (s *sheet) isDaily(sample []table.Row) bool {
	var p cell.Parser
	first := p.Stamp(get(sample[0].Cells, s.stamp))
	days := first.Kind == cell.Date
	for _, r := range sample[1:] {
		stamp := p.Stamp(get(r.Cells, s.stamp))
		d := max(stamp.Clock-first.Clock, first.Clock-stamp.Clock)
		if stamp.Kind != cell.Invalid && stamp.Loose == first.Loose && d > 0 && d < dailyStep {
			return false
		}
		days = days || d > 0 || stamp.Loose != first.Loose
	}
	return s.clock == none && (days || first.Clock%cell.Day == 0)
}

// markOf returns the decimal mark of some columns. If it is in doubt, it also
// returns a cell that could be read either way.
func (s *sheet) markOf(sample []table.Row, columns []int) (mark byte, doubt string) {
	switch s.options.Decimal {
	case "point":
		return cell.Point, ""
	case "comma":
		return cell.Comma, ""
	}
	var points, commas int
	for _, r := range sample {
		for i, column := range columns {
			c := get(r.Cells, column)
			switch cell.Mark(c) {
			case cell.Point:
				points++
			case cell.Comma:
				commas++
			default:
				if i < int(fieldVolume) && strings.Contains(c, ",") && cell.Numeric(c) {
					doubt = c
				}
			}
		}
		if points+commas > 100 {
			break
		}
	}
	switch {
	case commas > points:
		return cell.Comma, ""
	case points > 0:
		return cell.Point, ""
	}
	return cell.Point, doubt
}
