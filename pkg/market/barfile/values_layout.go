package barfile

import (
	"math"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/table"
)

const valueLayouts = "write the columns time, asset and value, or time and one for each asset"

// layOutValues finds the columns. A table is long if a column holds symbols.
func (s *valueSheet) layOutValues(head table.Row, sample []table.Row) error {
	s.names, s.time, s.clock, s.symbol = head.Cells, none, none, none
	if len(sample[0].Cells) == len(s.names)+1 && sample[0].Cells[0] == "1" { // R writes no name over its row names.
		s.names = slices.Insert(s.names, 0, "")
	}
	if slices.ContainsFunc(s.names, func(name string) bool {
		return new(cell.Parser).Stamp(name).Kind != cell.Invalid && !cell.Numeric(name)
	}) {
		return s.errorAt(head.Line, "the first row holds a time, and so is no header; %s", valueLayouts)
	}
	var unnamed, numeric []int
	for i, name := range s.names {
		m, known := meaningOf(name)
		switch k := key(name); {
		case k == "" || k == "index" || strings.HasPrefix(k, "unnamed") || strings.HasPrefix(k, "indexlevel"):
			unnamed = append(unnamed, i)
		case k == "time" && s.time != none && s.clock == none && columnKind(sample, i) <= cell.Date && isClock(sample, i):
			s.clock = i
		case namesTime(name) && s.time == none && columnKind(sample, i) != cell.Invalid && !s.isTicker(sample, i):
			s.time = i
		case s.symbol == none && (most(sample, i, isName) || known && m.field == fieldAsset && !s.isTicker(sample, i)):
			s.symbol = i
		default:
			numeric = append(numeric, i)
		}
	}
	for _, i := range unnamed { // a data frame's index
		switch {
		case s.time == none && columnKind(sample, i) != cell.Invalid:
			s.time = i
		case s.symbol == none && most(sample, i, isName):
			s.symbol = i
		case s.symbol != none && len(numeric) == 0 && i == len(s.names)-1:
			numeric = append(numeric, i)
		}
	}
	found := quote(strings.Join(s.names, ","))
	if s.time == none {
		return s.errorAt(head.Line, "no column of %s is named time and holds times such as 2025-07-01T13:30:00Z; %s", found, valueLayouts)
	}
	s.columns = numeric
	if i := slices.IndexFunc(numeric, func(i int) bool { return key(s.names[i]) == "value" }); i >= 0 && s.symbol != none {
		s.columns = numeric[i : i+1]
	} else if i >= 0 && len(numeric) <= 2 || len(numeric) == 0 {
		return s.errorAt(head.Line, "the columns %s lack the asset or the value; %s", found, valueLayouts)
	} else if s.symbol != none && len(numeric) > 1 {
		return s.errorAt(head.Line, "several columns of %s could be the signal; name it value", found)
	}
	// Of a long table's several times, any might be the one at which the value was known.
	if i := slices.IndexFunc(numeric, func(i int) bool {
		return namesTime(s.names[i]) && columnKind(sample, i) != cell.Invalid && !s.isTicker(sample, i)
	}); i >= 0 && key(s.names[s.time]) != "time" {
		if key(s.names[numeric[i]]) != "time" {
			return s.errorAt(head.Line, "several columns of %s hold times; name the right one time", found)
		}
		s.time = numeric[i]
	}
	if s.symbol != none {
		return nil
	}
	for _, i := range s.columns {
		run, err := s.runOf(s.names[i], head.Line)
		if err != nil {
			return err
		}
		s.byName = append(s.byName, run)
	}
	return nil
}

// isName reports whether a cell holds a symbol, and not a word that is a value.
func isName(c string) bool {
	_, isValue := wordValues[strings.ToLower(c)]
	return isSymbol(c) && !isValue
}

var wordValues = map[string]float64{
	"true": 1, "false": 0,
	"inf": math.Inf(1), "+inf": math.Inf(1), "-inf": math.Inf(-1), "infinity": math.Inf(1), "-infinity": math.Inf(-1),
}

// isTicker reports whether a column that is named like a field, as T, DAY and
// SYM are, holds an asset's values.
func (s *valueSheet) isTicker(sample []table.Row, column int) bool {
	if name := s.names[column]; name != strings.ToUpper(name) || len(name) > 3 {
		return false
	}
	return !most(sample, column, func(c string) bool {
		return isName(c) || new(cell.Parser).Stamp(c).Kind != cell.Invalid && (!cell.Numeric(c) || !strings.ContainsAny(c, ".,"))
	})
}
