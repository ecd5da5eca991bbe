package align

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/table"
)

// Rows holds each asset's values, oldest first.
type Rows map[string][]barfile.Value

const day = 24 * 60 * 60

// Near returns the rows that can bear on a period in any zone: those of its
// dates and the days beside them, and the last one before.
func (r Rows) Near(q market.Period) Rows {
	first, last := q.Dates()
	from, to, near := midnight(first)-2*day, midnight(last)+2*day, Rows{}
	for asset, values := range r {
		near[asset] = values[max(0, seek(values, from)-1):seek(values, to)]
	}
	return near
}

// Covers reports whether an asset has a number on a date of the period.
func (f *File) Covers(q market.Period, asset string, cal *market.Calendar) bool {
	first, last := q.Dates()
	values := f.Rows[asset]
	return slices.ContainsFunc(values[seek(values, midnight(first)-day):seek(values, midnight(last)+2*day)], func(v barfile.Value) bool {
		date := cal.Date(v.Time)
		if f.Reading.Dates {
			date = clock(v.Time)[:len(time.DateOnly)]
		}
		return !math.IsNaN(v.Value) && first <= date && date <= last
	})
}

func seek(values []barfile.Value, at int64) int {
	i, _ := slices.BinarySearchFunc(values, at, func(v barfile.Value, at int64) int { return cmp.Compare(v.Time, at) })
	return i
}

// midnight returns the start in UTC of a date such as 2025-07-01.
func midnight(date string) int64 {
	t, _ := time.Parse(time.DateOnly, date)
	return t.Unix()
}

// CheckVaries returns an error if the numbers are all missing or all equal.
func CheckVaries(numbers iter.Seq[float64]) error {
	first := math.NaN()
	for x := range numbers {
		if math.IsNaN(first) {
			first = x
		} else if x != first && !math.IsNaN(x) {
			return nil
		}
	}
	if math.IsNaN(first) {
		return errors.New("every value is missing")
	}
	return fmt.Errorf("every value is %g, and a signal that never varies predicts nothing; "+
		"if it marks events, write 0 for the bars without one", first)
}

// Unknown returns, in order, the assets that have rows but are not among those given.
func (r Rows) Unknown(assets []string) []string {
	unknown := maps.Clone(r)
	for _, asset := range assets {
		delete(unknown, asset)
	}
	return slices.Sorted(maps.Keys(unknown))
}

// Numbers yields every row's value.
func (r Rows) Numbers(yield func(float64) bool) {
	for _, values := range r {
		for _, v := range values {
			if !yield(v.Value) {
				return
			}
		}
	}
}

// MarshalBinary returns a Parquet file of time, asset and value, asset by asset.
func (r Rows) MarshalBinary() ([]byte, error) {
	n := 0
	for _, values := range r {
		n += len(values)
	}
	times, assets, numbers := make([]int64, 0, n), make([]string, 0, n), make([]float64, 0, n)
	for _, asset := range slices.Sorted(maps.Keys(r)) {
		for _, v := range r[asset] {
			times, assets, numbers = append(times, v.Time), append(assets, asset), append(numbers, v.Value)
		}
	}
	return table.Table{table.Times("time", times), table.Texts("asset", assets), table.Floats("value", numbers)}.MarshalBinary()
}

// UnmarshalBinary reads a file that MarshalBinary wrote.
func (r *Rows) UnmarshalBinary(data []byte) error {
	var t table.Table
	*r = Rows{}
	if err := t.UnmarshalBinary(data); err != nil || t.Len() == 0 {
		return err
	}
	assets, numbers, values, from := t.Texts("asset"), t.Floats("value"), make([]barfile.Value, t.Len()), 0
	for k, at := range t.Ints("time") {
		if values[k] = (barfile.Value{Time: at, Value: numbers[k]}); k+1 == len(values) || assets[k+1] != assets[k] {
			(*r)[assets[k]], from = values[from:k+1], k+1
		}
	}
	return nil
}
