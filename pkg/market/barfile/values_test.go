package barfile

import (
	"bytes"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/parquet-go/parquet-go"
	"golang.org/x/text/encoding/unicode"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/table"
)

func valuesIn(t *testing.T, text string, o Options) (*Values, error) {
	t.Helper()
	cal, err := market.NewCalendar(market.DefaultCalendar())
	if err != nil {
		t.Fatal(err)
	}
	return ReadValues("s.csv", strings.NewReader(text), o, cal)
}

func TestValuesReadAlikeInEverySpelling(t *testing.T) {
	first := time.Date(2025, 7, 14, 13, 30, 0, 0, time.UTC).Unix()
	last := first + 385*60
	want := map[string][]Value{"T": {{first, -1.234}, {last, 0.5}}, "SYM": {{first, math.NaN()}, {last, 1}}}

	const long = "time,asset,value\n2025-07-14T19:55:00Z,T,0.5\n2025-07-14T13:30:00Z,t,-1.234\n" +
		"2025-07-14T13:30:00Z,SYM,\n2025-07-14T19:55:00Z,SYM,1\n2025-07-14T19:55:00Z,SYM,1.0\n"
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(long)
	var stored bytes.Buffer
	if err := (table.Table{table.Times("time", []int64{first, last}), table.Floats("T", []float64{-1.234, 0.5}),
		table.Floats("SYM", []float64{math.NaN(), 1})}).WriteParquet(&stored); err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{
		"long, unsorted, a row repeated": long,
		"UTF-16":                         utf16,
		"Parquet":                        stored.String(),
		"pandas' index as the time":      ",T,SYM\n2025-07-14 09:30:00-04:00,-1.234,inf\n2025-07-14 15:55:00-04:00,5e-1,True\n",
		"R's row names, UTC":             "\"\",\"time\",\"T\",\"SYM\"\n\"1\",2025-07-14 13:30:00,-1.234,NA\n\"2\",2025-07-14 19:55:00,0.5,1\n",
		"German, local time apart":       "Datum;time;T;SYM\n14.07.2025;09:30;-1,234;\n14.07.2025;15:55;0,5;1\n",
		"other names, epochs":            "ticker,timestamp,alpha\nT,1752499800000,-1.234\nSYM,1752499800000,NaN\nT,1752522900000,.5\nSYM,1752522900000,1\n",
		"JSON Lines with more columns": `{"time":1752499800,"asset":"T","close":9,"value":-1.234}
{"time":1752499800,"asset":"SYM","close":9,"value":null}
{"time":1752522900,"asset":"T","close":9,"value":0.5}
{"time":1752522900,"asset":"SYM","close":9,"value":1}`,
	} {
		got, err := valuesIn(t, text, Options{Stamp: atOpen})
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if d := cmp.Diff(want, got.Assets, cmpopts.EquateNaNs()); d != "" || got.Dates {
			t.Errorf("%s: dates %v, %s", name, got.Dates, d)
		}
	}
}

// News that comes 0.4 s after a close must not trade at that close.
func TestEventsAreRoundedUpToASecond(t *testing.T) {
	const at = 1752505200 // 2025-07-14T15:00:00Z
	type event struct {
		Time  int64   `parquet:"time,timestamp(microsecond)"`
		Value float64 `parquet:"T"`
	}
	var typed bytes.Buffer
	if err := parquet.Write(&typed, []event{{at*1e6 + 9e5, 3}, {at * 1e6, 1}, {at*1e6 + 4e5, 2}, {at*1e6 + 60_001_000, 4}}); err != nil {
		t.Fatal(err)
	}
	want := []Value{{at, 1}, {at + 1, 3}, {at + 61, 4}}
	for name, text := range map[string]string{
		"text":    "time,T\n2025-07-14T15:00:00.9Z,3\n2025-07-14T15:00:00.000Z,1\n2025-07-14T15:00:00.400000000Z,2\n2025-07-14 11:01:00.001-04:00,4\n",
		"epochs":  "time,T\n1752505200900,3\n1752505200000000000,1\n1752505200.4,2\n1752505260001000,4\n",
		"Parquet": typed.String(),
	} {
		if got, err := valuesIn(t, text, Options{}); err != nil || !cmp.Equal(got.Assets["T"], want) {
			t.Errorf("%s: got %v, %v; want %v", name, got, err, want)
		}
	}
}

func TestMidnightsAreDates(t *testing.T) {
	want := []Value{{time.Date(2025, 7, 14, 0, 0, 0, 0, time.UTC).Unix(), 2}}
	for _, stamp := range []string{"2025-07-14", "20250714", "2025-07-14 00:00:00", "2025-07-14T00:00:00+09:00", "2025-07-14T04:00:00Z"} {
		got, err := valuesIn(t, "date,asset,value\n"+stamp+",7203,2\n", Options{})
		if err != nil || !got.Dates || !cmp.Equal(got.Assets["7203"], want) {
			t.Errorf("%s: got %+v, %v", stamp, got, err)
		}
	}
}

func TestFaultyValuesAreRefused(t *testing.T) {
	const head, row = "time,asset,value\n", "2025-07-14T13:30:00Z,A,"
	for text, want := range map[string]string{
		head + row + "1\n" + row + "2\n":                         "s.csv:3: A is 2 at 2025-07-14T13:30:00Z, but s.csv:2 has 1",
		head + row + "1\n" + row + "\n":                          "s.csv:3: A is NaN",
		head + row + "buy\n":                                     `s.csv:2: the value of A is "buy"`,
		head + row + "--1\n":                                     "no number",
		head + row + "0,5\n":                                     "s.csv:2: the row has 4 fields",
		head + row + "\"1,234\"\n":                               "decimals or thousands",
		head + row + "1\n" + row + "1\nsoon,A,1\n":               `s.csv:4: cannot read the time "soon"`,
		head + row + "1\n2025-07-14T13:35:00Z,A\n":               "s.csv:3: the row has 2 fields",
		head + "2025-07-14 15:00,A,1\n":                          "s.csv:2: the time has no zone", // in session in New York and in UTC
		head + "2025-07-14 08:30,A,1\n2025-07-14 14:55,A,1\n":    "no zone",                       // Chicago's clock
		head + "02/03/2025,A,1\n":                                "the signal's date_order",
		row + "1\n" + row + "1\n":                                "no header",
		"time,value\n2025-07-14,1\n":                             "lack the asset",
		"time,asset,x,y\n" + row + "1,2\n":                       "name it value",
		"day,pub_date,asset,value\n2025-07-01,2025-07-14,A,1\n":  "name the right one time",
		"when,asset,value\nMonday,A,1\n":                         "is named time",
		"time,A,a\n2025-07-14,1,2\n":                             "for the same time",
		"time,asset,value\n2025-07-14,A,1\n2025-07-14,A,1\nx,,1": "cannot read the time",
	} {
		if _, err := valuesIn(t, text, Options{Stamp: atOpen}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
