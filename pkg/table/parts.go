package table

import (
	"errors"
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
			if last, started = t, true; !yield(t, err) {
				return
			}
		}
		if !started {
			yield(nil, errors.New("table: there are no parts"))
		}
	}
}
