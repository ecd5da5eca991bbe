package activities

import (
	"bytes"
	"context"
	"slices"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/table"
)

// Stored tables are long: one row for each time and asset, with the assets in
// the study's order within each time. Most functions here go to or from that form.

func each[T, V any](items []T, get func(T) V) []V {
	values := make([]V, len(items))
	for i, item := range items {
		values[i] = get(item)
	}
	return values
}

func repeat[T any](v T, n int) []T { return slices.Repeat([]T{v}, n) }

// spread gives each time's value to all n assets.
func spread[T any](byTime []T, n int) []T {
	long := make([]T, len(byTime)*n)
	for k, v := range byTime {
		for i := range n {
			long[k*n+i] = v
		}
	}
	return long
}

// every undoes spread.
func every[T any](long []T, n int) []T {
	byTime := make([]T, len(long)/n)
	for k := range byTime {
		byTime[k] = long[k*n]
	}
	return byTime
}

// inStretches yields a long table of n assets at so many times, a stretch of
// times at once, so that no column is ever built whole.
func inStretches(times, n int, part func(from, to int) table.Table) table.Parts {
	step := max(strip, (1<<14)/n)
	return func(yield func(table.Table, error) bool) {
		for from := 0; from < max(times, 1); from += step { // Even no rows make one part.
			if !yield(part(from, min(from+step, times)), nil) {
				return
			}
		}
	}
}

// strip is how many times are transposed together, so that they stay in the CPU's cache.
const strip = 32

// interleave lays out some times of a matrix indexed [asset][time].
func interleave[T any](wide [][]T, from, to int) []T {
	long := make([]T, len(wide)*(to-from))
	for start := from; start < to; start += strip {
		for i, row := range wide {
			for k, v := range row[start:min(start+strip, to)] {
				long[(start-from+k)*len(wide)+i] = v
			}
		}
	}
	return long
}

// separate undoes interleave.
func separate[T any](long []T, n int) [][]T {
	wide := make([][]T, n)
	for i := range wide {
		wide[i] = make([]T, len(long)/n)
	}
	for from := 0; from < len(long)/n; from += strip {
		for i, row := range wide {
			for k := from; k < min(from+strip, len(row)); k++ {
				row[k] = long[k*n+i]
			}
		}
	}
	return wide
}

// assetsOf returns the assets of a long table that has rows.
func assetsOf(t table.Table) []string {
	names := t.Texts("asset")
	if n := slices.Index(names[1:], names[0]); n >= 0 {
		names = names[:n+1]
	}
	return slices.Clone(names)
}

// optional returns a column in which nil is a missing value.
func optional[T any](name string, rows []T, get func(T) *float64) table.Column {
	values, null := make([]float64, len(rows)), make([]bool, len(rows))
	for i, row := range rows {
		if v := get(row); v != nil {
			values[i] = *v
		} else {
			null[i] = true
		}
	}
	return table.Floats(name, values).Nullable(null)
}

func saveCSV(ctx context.Context, job *dag.Job, name string, t table.Table) error {
	var buf bytes.Buffer
	if err := t.WriteCSV(&buf); err != nil {
		return err
	}
	return dag.Result(name).Save(ctx, job, buf.Bytes())
}
