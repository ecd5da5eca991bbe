// Package table holds data by column, and writes it as Parquet or CSV. Equal
// tables give equal bytes.
package table

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A Table is a list of columns of one length.
type Table []Column

type kind int

const (
	kindTime kind = iota
	kindInt
	kindFloat
	kindText
)

// A Column is a named list of values of one type.
type Column struct {
	name   string
	kind   kind
	ints   []int64
	floats []float64
	texts  []string
	null   []bool // nil if no value is missing
}

// Times returns a column of Unix seconds.
func Times(name string, v []int64) Column { return Column{name: name, kind: kindTime, ints: v} }

// Ints returns a column of whole numbers.
func Ints(name string, v []int64) Column { return Column{name: name, kind: kindInt, ints: v} }

// Texts returns a column of text.
func Texts(name string, v []string) Column { return Column{name: name, kind: kindText, texts: v} }

// Floats returns a column of numbers.
func Floats(name string, v []float64) Column { return Column{name: name, kind: kindFloat, floats: v} }

// Nullable returns c with the values marked in null missing.
func (c Column) Nullable(null []bool) Column {
	c.null = null
	return c
}

// Len returns the number of rows.
func (t Table) Len() int {
	if len(t) == 0 {
		return 0
	}
	return len(t[0].ints) + len(t[0].floats) + len(t[0].texts)
}

// Has reports whether the table has a column.
func (t Table) Has(name string) bool {
	return slices.ContainsFunc(t, func(c Column) bool { return c.name == name })
}

// column panics on a name that the table lacks: that is a fault in the caller.
func (t Table) column(name string) Column {
	for _, c := range t {
		if c.name == name {
			return c
		}
	}
	panic(fmt.Sprintf("table: no column %q", name))
}

// Select returns the named columns. Like Ints, Floats and Texts, it panics if
// one is not there.
func (t Table) Select(names ...string) Table {
	selected := make(Table, len(names))
	for i, name := range names {
		selected[i] = t.column(name)
	}
	return selected
}

// Filter returns a copy of the rows for which keep is true.
func (t Table) Filter(keep func(row int) bool) Table {
	kept := make(Table, len(t))
	for i, c := range t {
		kept[i] = Column{c.name, c.kind, filter(c.ints, keep), filter(c.floats, keep), filter(c.texts, keep), filter(c.null, keep)}
	}
	return kept
}

func filter[T any](values []T, keep func(int) bool) []T {
	kept := values[:0:0] // nil stays nil
	for i, v := range values {
		if keep(i) {
			kept = append(kept, v)
		}
	}
	return kept
}

// Ints returns a column of whole numbers or of Unix seconds.
func (t Table) Ints(name string) []int64 { return t.column(name).ints }

// Floats returns a column of numbers.
func (t Table) Floats(name string) []float64 { return t.column(name).floats }

// Texts returns a column of text.
func (t Table) Texts(name string) []string { return t.column(name).texts }

// WriteCSV writes times in RFC 3339 and numbers to full precision.
func (t Table) WriteCSV(w io.Writer) error { return t.Whole().WriteCSV(w) }

// WriteCSV writes the parts under one header.
func (parts Parts) WriteCSV(w io.Writer) error {
	out, first := csv.NewWriter(w), -1 // Row -1 is the header.
	for t, err := range parts.alike() {
		if err != nil {
			return err
		}
		record := make([]string, len(t))
		for row := first; row < t.Len(); row++ {
			for i, c := range t {
				if record[i] = c.name; row >= 0 {
					record[i] = c.format(row)
				}
			}
			if err := out.Write(record); err != nil {
				return err
			}
		}
		first = 0
	}
	out.Flush()
	return out.Error()
}

func (c Column) format(row int) string {
	switch {
	case c.null != nil && c.null[row]:
		return ""
	case c.kind == kindTime:
		return time.Unix(c.ints[row], 0).UTC().Format(time.RFC3339)
	case c.kind == kindInt:
		return strconv.FormatInt(c.ints[row], 10)
	case c.kind == kindText:
		return Inert(c.texts[row])
	}
	x := c.floats[row]
	if size := math.Abs(x); size >= 1e-4 && size < 1e15 {
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}

// Inert puts an apostrophe before text that a spreadsheet would run as a formula.
func Inert(text string) string {
	if strings.IndexAny(text, "=+-@\t\r\n") != 0 {
		return text
	}
	// ParseFloat also reads -Inf and hexadecimal, which a spreadsheet does not.
	if _, err := strconv.ParseFloat(text, 64); err == nil && strings.Trim(text, "+-.0123456789eE") == "" {
		return text
	}
	return "'" + text
}
