package table

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/parquet-go/parquet-go"
)

func random(rows int) Table {
	rng := rand.New(rand.NewPCG(1, uint64(rows)))
	times, ints, floats, texts, null := make([]int64, rows), make([]int64, rows), make([]float64, rows), make([]string, rows), make([]bool, rows)
	for i := range rows {
		times[i], ints[i], floats[i] = rng.Int64N(1<<33)-1<<30, int64(rng.Uint64()), math.Float64frombits(rng.Uint64())
		texts[i], null[i] = []string{"", "BRK.B", "Łódź", "a,\"b\"\n"}[rng.IntN(4)], rng.IntN(3) == 0
	}
	copy(floats, []float64{math.Copysign(0, -1), math.Inf(-1), math.NaN(), 5e-324, 1e-4, 1e15, 0.1})
	return Table{
		Times("time", times), Texts("asset", texts), Floats("x", floats), Ints("N", ints),
		Times("time?", times).Nullable(null), Texts("asset?", texts).Nullable(null), Floats("x?", floats).Nullable(null), Ints("N?", ints).Nullable(null),
	}
}

func marshal(t *testing.T, table Table) []byte {
	t.Helper()
	data, err := table.MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func asCSV(t *testing.T, table Table) string {
	t.Helper()
	var b strings.Builder
	if err := table.WriteCSV(&b); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func sameBits(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }

func TestParquetRoundTripsToEqualBytes(t *testing.T) {
	for _, rows := range []int{0, 1, chunk, chunk + 1, 40_000} { // The last fills several pages.
		want := random(rows)
		data := marshal(t, want)
		var got Table
		if err := got.UnmarshalBinary(data); err != nil {
			t.Fatal(err)
		}
		if asCSV(t, got) != asCSV(t, want) || !slices.EqualFunc(got.Floats("x"), want.Floats("x"), sameBits) {
			t.Errorf("%d rows came back changed", rows)
		}
		if !bytes.Equal(marshal(t, got), data) {
			t.Errorf("%d rows gave other bytes the second time", rows)
		}
		if got.UnmarshalBinary(data[:len(data)/2]) == nil {
			t.Errorf("half of %d rows was read", rows)
		}
	}
}

// The library's reader of rows shares no code with this package.
func TestParquetReadsAsRows(t *testing.T) {
	type row struct {
		Time  time.Time `parquet:"time,timestamp(millisecond)"`
		Asset string    `parquet:"asset"`
		X     *float64  `parquet:"x?"`
		N     int64     `parquet:"N"`
	}
	table := random(3000)
	data := marshal(t, table)
	got, err := parquet.Read[row](bytes.NewReader(data), int64(len(data)))
	if err != nil {
		t.Fatal(err)
	}
	want := make([]row, table.Len())
	for i := range want {
		want[i] = row{Time: time.Unix(table.Ints("time")[i], 0), Asset: table.Texts("asset")[i], N: table.Ints("N")[i]}
		if !table.column("x?").null[i] {
			want[i].X = &table.Floats("x")[i]
		}
	}
	if d := cmp.Diff(want, got, cmpopts.EquateNaNs()); d != "" {
		t.Errorf("%.2000s", d)
	}
	f, err := parquet.OpenFile(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"required int64 time (TIMESTAMP(isAdjustedToUTC=true,unit=MILLIS));\n\trequired binary asset (STRING);", "optional double x?"} {
		if !strings.Contains(fmt.Sprint(f.Schema()), want) {
			t.Errorf("the schema lacks %s:\n%s", want, f.Schema())
		}
	}
}

func TestCSV(t *testing.T) {
	got := asCSV(t, Table{
		Floats("x", []float64{-0.25, 1234567, 1e-9}), Texts("asset", []string{"ES=F", "=1+1", `a,"b"`}),
		Times("time", []int64{0, 1e9, 0}).Nullable([]bool{false, false, true}),
	}.Select("time", "asset", "x"))
	want := "time,asset,x\n1970-01-01T00:00:00Z,ES=F,-0.25\n2001-09-09T01:46:40Z,'=1+1,1234567\n,\"a,\"\"b\"\"\",1e-09\n"
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}

	table := random(2000).Select("x", "asset")
	records, err := csv.NewReader(strings.NewReader(asCSV(t, table))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range table.Floats("x") {
		got, err := strconv.ParseFloat(records[i+1][0], 64)
		if err != nil || !sameBits(got, want) && !math.IsNaN(want) || records[i+1][1] != table.Texts("asset")[i] {
			t.Fatalf("row %d is %q, want %v", i, records[i+1], want)
		}
	}
}

func TestInert(t *testing.T) {
	for _, text := range []string{"", "^GSPC", "ES=F", "BTC/USDT", "-1.5", "+2", "-1e-09"} {
		if got := Inert(text); got != text {
			t.Errorf("Inert(%q) = %q", text, got)
		}
	}
	for _, text := range []string{"=A1", "+A1", "-1+1", "@SUM(A1)", "\t=A1", "\r=A1", "\n=A1", "-", "-Inf", "-0x1p2"} {
		if got := Inert(text); got != "'"+text {
			t.Errorf("Inert(%q) = %q", text, got)
		}
	}
}
