package bundle

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"path"
	"slices"
	"strconv"

	"github.com/parquet-go/parquet-go"

	"github.com/topogrid/topogrid/pkg/table"
)

// An Outcome says how a file that was computed again compares with the bundle's.
type Outcome string

// The outcomes.
const (
	Identical Outcome = "identical"
	Equal     Outcome = "equal" // within the tolerance
	Different Outcome = "different"
)

// A Comparison is that of one table.
type Comparison struct {
	Name    string  `json:"name"`
	Outcome Outcome `json:"outcome"`
	// Largest is the greatest relative difference between two numbers in the same place.
	Largest float64 `json:"largest_difference,omitempty"`
	// Detail says where the table first differs.
	Detail string `json:"detail,omitempty"`
}

// noise is the size below which a number may be a rounded zero, and has no digits to compare.
const noise = 1e-12

// maxValues is several times what the largest grid gives.
const maxValues = 50_000_000

func isTable(name string) bool {
	return name == summaryFile || path.Ext(name) == ".csv" || path.Ext(name) == ".parquet"
}

// compareTable takes nil for a table that is not there.
func compareTable(name string, was, now []byte, tolerance float64) Comparison {
	different := func(format string, args ...any) Comparison {
		return Comparison{Name: name, Outcome: Different, Detail: fmt.Sprintf(format, args...)}
	}
	switch {
	case was == nil:
		return different("not in the bundle")
	case now == nil:
		return different("not computed here")
	case bytes.Equal(was, now):
		return Comparison{Name: name, Outcome: Identical}
	}
	old, fresh := rowsOf(name, was), rowsOf(name, now)
	switch {
	case old == nil || fresh == nil:
		return different("other bytes, which cannot be read as a table")
	case slices.EqualFunc(old, fresh, slices.Equal) && name == summaryFile:
		return Comparison{Name: name, Outcome: Identical}
	case len(old) != len(fresh):
		return different("%d rows in place of %d", len(fresh)-1, len(old)-1)
	case len(old[0]) != len(fresh[0]):
		return different("%d columns in place of %d", len(fresh[0]), len(old[0]))
	}
	c, values := Comparison{Name: name, Outcome: Equal}, 0
	for i, row := range old {
		for j, text := range row {
			gap, numeric := relativeGap(text, fresh[i][j])
			if c.Largest = max(c.Largest, gap); text == fresh[i][j] || numeric && gap <= tolerance {
				continue
			}
			if values++; values == 1 {
				c.Outcome, c.Detail = Different, fmt.Sprintf("row %d, %s: %.40q in place of %.40q", i, fresh[0][j], fresh[i][j], text)
			}
		}
	}
	if values > 1 {
		c.Detail += fmt.Sprintf(", and %d more", values-1)
	}
	return c
}

// relativeGap returns |a − b| / max(|a|, |b|), if both are finite numbers.
func relativeGap(textA, textB string) (gap float64, numeric bool) {
	a, errA := strconv.ParseFloat(textA, 64)
	b, errB := strconv.ParseFloat(textB, 64)
	size := max(math.Abs(a), math.Abs(b))
	switch {
	case errA != nil || errB != nil || math.IsNaN(size) || math.IsInf(size, 0):
		return 0, false
	case size < noise:
		return 0, true
	}
	return math.Abs(a/size - b/size), true
}

// rowsOf returns a table's header and rows, all of one length, or nil.
func rowsOf(name string, data []byte) [][]string {
	if name == summaryFile {
		return findingsOf(data)
	} else if path.Ext(name) == ".parquet" {
		// The table's reader is made for files of our own, and believes what they say.
		defer func() { _ = recover() }()
		if f, err := parquet.OpenFile(bytes.NewReader(data), int64(len(data))); err != nil || f.NumRows()*int64(len(f.Schema().Fields())) > maxValues {
			return nil
		}
		var t table.Table
		var text bytes.Buffer
		if t.UnmarshalBinary(data) != nil || t.WriteCSV(&text) != nil {
			return nil
		}
		data = text.Bytes()
	}
	rows, _ := csv.NewReader(bytes.NewReader(data)).ReadAll() // which gives none with an error
	return rows
}
