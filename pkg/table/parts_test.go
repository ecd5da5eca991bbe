package table

import (
	"bytes"
	"io"
	"slices"
	"strings"
	"testing"
)

func partsOf(tables ...Table) Parts {
	return func(yield func(Table, error) bool) {
		for _, t := range tables {
			if !yield(t, nil) {
				return
			}
		}
	}
}

func TestPartsAreWrittenAsOneTable(t *testing.T) {
	whole := Table{Texts("asset", []string{"A", "B", "C"}), Floats("x", []float64{1, 0, 3}).Nullable([]bool{false, true, false})}
	rows := func(wanted ...int) Table {
		return whole.Filter(func(row int) bool { return slices.Contains(wanted, row) })
	}
	parts := partsOf(rows(), rows(0, 1), rows(), rows(2))

	var file bytes.Buffer
	var back Table
	if err := parts.WriteParquet(&file); err != nil {
		t.Fatal(err)
	} else if err := back.UnmarshalBinary(file.Bytes()); err != nil {
		t.Fatal(err)
	}
	for _, parts := range []Parts{parts, back.Whole()} {
		var text strings.Builder
		if err, want := parts.WriteCSV(&text), "asset,x\nA,1\nB,\nC,3\n"; err != nil || text.String() != want {
			t.Errorf("the table is %q, %v; want %q", &text, err, want)
		}
	}
	for _, wrong := range []Parts{partsOf(), partsOf(whole, whole.Select("x", "asset"))} {
		if wrong.WriteCSV(io.Discard) == nil || wrong.WriteParquet(io.Discard) == nil {
			t.Error("parts that are not one table were written")
		}
	}
}

func TestPartsSpanRowGroups(t *testing.T) {
	want := make([]int64, groupRows+5)
	for i := range want {
		want[i] = int64(i)
	}
	var file bytes.Buffer
	var back Table
	if err := partsOf(Table{Ints("n", want[:groupRows])}, Table{Ints("n", want[groupRows:])}).WriteParquet(&file); err != nil {
		t.Fatal(err)
	}
	if err := back.UnmarshalBinary(file.Bytes()); err != nil || !slices.Equal(back.Ints("n"), want) {
		t.Errorf("read back %d rows that differ: %v", back.Len(), err)
	}
}

func TestATableThatWouldBeWrittenWronglyIsRefused(t *testing.T) {
	two := []int64{1, 2}
	for want, table := range map[string]Table{
		`"b" has 2 rows`: {Ints("a", two[:1]), Ints("b", two)},
		`"b" has 1 rows`: {Ints("a", two), Ints("b", two[:1])},
		"3 marks":        {Ints("a", two).Nullable(make([]bool, 3))},
		`the name "a,b"`: {Ints("a,b", two)},
		`the name "-"`:   {Ints("-", two), Ints("b", two)},
	} {
		if _, err := table.MarshalBinary(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
