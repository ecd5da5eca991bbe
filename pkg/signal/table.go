// Package signal holds what every variant of a study has in common. The
// autoencoders, the baselines, a file, a command and a Go function each give a
// [Table], and all that tests or describes a variant reads only that.
package signal

import (
	"math"
	"slices"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/table"
)

// A Table has a value for each asset and bar, known at that bar's close.
type Table struct {
	Assets []string
	// Times names the bars, in order, as [market.Panel] does.
	Times []int64
	// Values is indexed [asset][bar]. NaN is no value, and so no position.
	Values [][]float64
}

// A Func is a signal written in Go. It returns a value for each of the bars'
// assets and times, as [asset][bar], from that bar and earlier ones alone. Bars
// that are [market.Absent] hold filler, and no prices.
type Func func(bars *market.Panel) ([][]float64, error)

// Missing returns values for the given bars, all NaN.
func Missing(bars *market.Panel) [][]float64 {
	values := make([][]float64, len(bars.Assets))
	for i := range values {
		values[i] = slices.Repeat([]float64{math.NaN()}, len(bars.Times))
	}
	return values
}

// On returns the values at the assets and times of bars, as [asset][bar], with
// NaN where the table has none.
func (t Table) On(bars *market.Panel) [][]float64 {
	rows := make(map[string][]float64, len(t.Assets))
	for i, asset := range t.Assets {
		rows[asset] = t.Values[i]
	}
	var shared [][2]int // a bar's index in bars, and in t
	for k, at := range bars.Times {
		if own, ok := slices.BinarySearch(t.Times, at); ok {
			shared = append(shared, [2]int{k, own})
		}
	}
	values := Missing(bars)
	for i, asset := range bars.Assets {
		if row, ok := rows[asset]; ok {
			for _, k := range shared {
				values[i][k[0]] = row[k[1]]
			}
		}
	}
	return values
}

// MarshalBinary returns a Parquet file of time, asset and value, with every
// asset at every time.
func (t Table) MarshalBinary() ([]byte, error) {
	rows := len(t.Times) * len(t.Assets)
	times, values := make([]int64, 0, rows), make([]float64, 0, rows)
	for k, at := range t.Times {
		for _, row := range t.Values {
			times, values = append(times, at), append(values, row[k])
		}
	}
	return table.Table{
		table.Times("time", times),
		table.Texts("asset", slices.Repeat(t.Assets, len(t.Times))),
		table.Floats("value", values),
	}.MarshalBinary()
}

// UnmarshalBinary reads a file that MarshalBinary wrote.
func (t *Table) UnmarshalBinary(data []byte) error {
	var long table.Table
	*t = Table{}
	if err := long.UnmarshalBinary(data); err != nil || long.Len() == 0 {
		return err
	}
	times, values := long.Ints("time"), long.Floats("value")
	n, _ := slices.BinarySearch(times, times[0]+1)
	*t = Table{slices.Clone(long.Texts("asset")[:n]), make([]int64, len(times)/n), make([][]float64, n)}
	for i := range t.Values {
		t.Values[i] = make([]float64, len(t.Times))
	}
	for k := range t.Times {
		t.Times[k] = times[k*n]
		for i, row := range t.Values {
			row[k] = values[k*n+i]
		}
	}
	return nil
}
