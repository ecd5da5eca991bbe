package table

import (
	"errors"
	"fmt"
	"iter"
	"slices"
)

// Parts yield a table a stretch of rows at a time, so that it need not fit in
// memory. There is at least one part, and all have the same columns.
type Parts iter.Seq2[Table, error]

// Whole returns t as its only part.
func (t Table) Whole() Parts {
	return func(yield func(Table, error) bool) { yield(t, nil) }
}

// alike yields an error where the parts break their promise.
func (parts Parts) alike() Parts {
	same := func(a, b Column) bool {
		return a.name == b.name && a.kind == b.kind && (a.null == nil) == (b.null == nil)
	}
	return func(yield func(Table, error) bool) {
		var last Table
		started := false
		for t, err := range parts {
			if err == nil && started && !slices.EqualFunc(last, t, same) {
				err = errors.New("table: the parts differ in their columns")
			}
			if err == nil {
				err = t.checkLengths()
			}
			if last, started = t, true; !yield(t, err) {
				return
			}
		}
		if !started {
			yield(nil, errors.New("table: there are no parts"))
		}
	}
}

func (t Table) checkLengths() error {
	for i, c := range t {
		if rows := t[i:].Len(); rows != t.Len() {
			return fmt.Errorf("table: column %q has %d rows, but %q has %d", c.name, rows, t[0].name, t.Len())
		} else if c.null != nil && len(c.null) != rows {
			return fmt.Errorf("table: column %q has %d rows, but %d marks for missing values", c.name, rows, len(c.null))
		}
	}
	return nil
}
