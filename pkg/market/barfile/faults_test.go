package barfile

import (
	"io"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
)

func TestFlawedRowsAreCountedWithTheirPlace(t *testing.T) {
	// Line 4 holds the third bar, at 09:40.
	const at = "2025-03-05 09:40:00,"
	for _, c := range []struct {
		row, warning string
		kept         bool
	}{
		{at + ",,,,", "skipped 1 row with a price missing", false},
		{at + "#N/A,1235,1233,1234,5", "skipped 1 row with a price missing", false},
		{at + "1234,1235", "skipped 1 row with too few fields", false},
		{at + "1234,1234,1234,1234,null", "skipped 1 row with a single price and no volume", false},
		{",1234,1235,1233,1234,5", "skipped 1 row with prices but no time", false},
		{"Total,1234,1235,1233,1234,5", "skipped 1 row with no bar", false},
		{"134208134214", "skipped 1 row with no bar", false},
		{"2025-03-05 09:40:17,1234,1235,1233,1234,5", "skipped 1 row stamped between whole minutes", false},
		{at + "1234,1235,1233,1234,", "took the volume as 0 in 1 row without one", true},
		{at + "1234,1233,1235,1234,5", "kept 1 row whose high and low do not enclose the open and close", true},
		{at + "1234,12350,1233,1234,5", "kept 1 row with a price over twice or under half its neighbours', likely a bad tick", true},
	} {
		t.Run(c.row, func(t *testing.T) {
			f := mustRead(t, withLine(plain(week()), 4, c.row), Options{})
			wantWarnings(t, f.Warnings, "X.csv:4: "+c.warning)
			if !c.kept {
				wantBars(t, f, slices.Delete(week(), 2, 3), "X")
			} else if len(f.Series[0].Bars) != len(week()) {
				t.Error("the row was not kept")
			}
		})
	}
}

func TestTheLastRowForATimeWins(t *testing.T) {
	bars := week()
	first := plain(bars)
	bars[9].Volume++
	f := mustRead(t, first+plain(bars[7:10]), Options{})
	wantBars(t, f, bars, "X")
	wantWarnings(t, f.Warnings, "X.csv:9: dropped 2 rows that another repeats exactly (this is the first)",
		"X.csv:11: dropped 1 row that a later row for the same time contradicts")
}

func TestErrorsGivePlaceCauseAndRemedy(t *testing.T) {
	text := plain(week())
	const at = "2025-03-05 09:40:00,"
	ny := func(header, row string) string { return spell(header, row, newYork, week()) }
	every := func(seconds int64) string {
		bars := week()[:9]
		for i := range bars {
			bars[i].Time = bars[0].Time + int64(i)*seconds
		}
		return plain(bars)
	}
	for name, c := range map[string]struct{ text, says string }{
		"zero price":       {withLine(text, 4, at+"1,1,1,0,1"), "X.csv:4: close is 0|above 0|delete it"},
		"negative price":   {withLine(text, 4, at+"-1,1,1,1,1"), "X.csv:4: open is -1"},
		"negative volume":  {withLine(text, 4, at+"1,1,1,1,-1"), "X.csv:4: volume is -1"},
		"infinity":         {withLine(text, 4, at+"1,inf,1,1,1"), `X.csv:4: high is "inf"`},
		"word":             {withLine(text, 4, at+"about 1,1,1,1,1"), `X.csv:4: open is "about 1"`},
		"other mark":       {withLine(text, 4, at+`"1234,5",1,1,1,1`), "X.csv:4|input.decimal"},
		"unquoted comma":   {withLine(text, 4, at+"1,1,1,1,12,345"), "X.csv:4|7 fields|6 columns"},
		"no such date":     {withLine(text, 4, "2025-02-30 09:40,1,1,1,1,1"), `X.csv:4: the time "2025-02-30 09:40"`},
		"stray quote":      {withLine(text, 4, at+`"1,1,1,1,1`), "X.csv:4: a quote opens"},
		"second header":    {text + "time,close,high,low,open,volume\n", "X.csv:392: a second table"},
		"empty":            {"\n", "X.csv: the file is empty"},
		"header only":      {plainHeader, "header but no bars"},
		"prose":            {"Dear reader,\nthese are not bars.\n", "X.csv:1|no header"},
		"no close":         {ny("time,open,volume\n", wall+",{o},{v}\n"), "X.csv:1: found no close column|input.columns.close"},
		"unknown names":    {ny("a,b,d,e,f,g\n", wall+","+ohlcv), "input.columns.open and input.columns.close"},
		"other positions":  {ny("", wall+",{o},{c},{h},{l},{v}\n"), "no header|input.columns"},
		"swapped names":    {ny(plainHeader, wall+",{o},{l},{h},{c},{v}\n"), "390 of 390|input.columns"},
		"two closes":       {ny("time,open,close,close\n", wall+",{o},{c},{h}\n"), "2 columns|input.columns"},
		"bid and ask":      {ny("time,bid_open,bid_close,ask_open,ask_close\n", wall+",{o},{c},{h},{h}\n"), `"bid" and "ask"|input.columns`},
		"unnamed assets":   {ny(plainHeader, wall+","+ohlcv+wall+",{o},{h},{l},{c},1\n"), "390 of 780|input.columns.asset"},
		"time of day lost": {ny(plainHeader, "{2006-01-02},"+ohlcv), "input.columns.time"},
		"rounded epoch":    {ny(plainHeader, "1.74E+12,"+ohlcv), "rounded|original file"},
		"doubtful comma":   {ny("time;open;close\n", wall+";1,234;1,235\n"), `"1,235"|input.decimal`},
		"seconds":          {every(10), "10 seconds apart"},
		"weeks":            {every(7 * 86400), "7 days apart"},
		"empty symbol":     {withLine(ny("symbol,"+plainHeader, "A,"+wall+","+ohlcv), 4, ","+at+"1,1,1,1,1"), "X.csv:4: the symbol is empty"},
		"record":           {`[{"t":1741185000,"o":1,"c":1},{"t":1741185300,"o":1,"c":0}]`, "X.csv, record 2: close is 0"},
		"cut JSON":         {`[{"t":1741185000,"o":1,"c":1},{"t":1741185300,"o":1,"c":1}`, "X.csv: the JSON data is damaged"},
		"cut gzip":         {gzipped(text)[:3000], "X.csv: the gzip data is damaged"},
		"cut Parquet":      {parquetFile(week())[:3000], "X.csv: the Parquet data is damaged"},
		"cut xlsx":         {workbook(week()[:5], false, "A")[:3000], "X.csv: the xlsx data is damaged"},
		"error reply":      {`{"error":"no such key"}`, "no table of bars"},
		"web page":         {"<!DOCTYPE html>\n<html>", "web page"},
		"binary":           {"\x05\x06\x00\x01\x02\x03\x04", "not CSV"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := read(c.text, Options{})
			wantError(t, err, strings.Split(c.says, "|")...)
		})
	}
}

func TestValidate(t *testing.T) {
	for says, o := range map[string]Options{
		`timezone is "Local"`:   {Timezone: "Local"},
		`timezone is "EST"`:     {Timezone: "EST"},
		`timezone is "Mars/X"`:  {Timezone: "Mars/X"},
		`stamp is "end"`:        {Stamp: "end"},
		`date_order is "us"`:    {DateOrder: "us"},
		`decimal is "fraction"`: {Decimal: "fraction"},
	} {
		wantError(t, o.Validate(), says)
	}
	if err := DefaultOptions().Validate(); err != nil {
		t.Error(err)
	}
	_, err := read(plain(week()), Options{Columns: Columns{Close: "settle"}})
	wantError(t, err, `input.columns.close is "settle"`, "time,open,high,low,close,volume")
}

// endless repeats a byte for ever.
type endless byte

func (e endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = byte(e)
	}
	return len(p), nil
}

func TestLimits(t *testing.T) {
	var assets strings.Builder
	for i := range maxAssets + 1 {
		assets.WriteString("A" + strconv.Itoa(i) + ",2025-03-05,1,1\n")
	}
	for says, r := range map[string]io.Reader{
		"X.csv:2: the line is over the limit": io.MultiReader(strings.NewReader(plainHeader), endless('1')),
		"nests over 32 levels":                strings.NewReader(strings.Repeat("[", 40) + strings.Repeat("]", 40)),
		"over 200 times its size":             strings.NewReader(strings.Repeat(gzipped(strings.Repeat(strings.Repeat(" ", 999)+"\n", 1000)), 40)),
		"over 20000 assets":                   strings.NewReader("symbol,date,open,close\n" + assets.String()),
		"limit of 64 characters":              strings.NewReader("symbol,date,open,close\n" + strings.Repeat("A", 65) + ",2025-03-05,1,1\n"),
		"X.csv:1: the row has over 50000":     strings.NewReader(strings.Repeat("1,", 60_000)),
		"over a million rows hold no bar":     strings.NewReader(plain(week()) + strings.Repeat("x\n", 1_100_000)),
	} {
		_, err := Read(Source{Name: "X.csv"}, r, Options{}, xnys)
		wantError(t, err, says)
	}
}

func TestWrittenBarsReadBackExactly(t *testing.T) {
	awkward := changed(week(), func(b *market.Bar) {
		b.Open, b.High, b.Low, b.Close, b.Volume = b.Open/3e7, b.High/3e7, b.Low/3e7, b.Close/3e7, b.Volume*1e12/7
	})
	daily := changed(trading("2025-01-02", 25, opens, opens+1, five), func(b *market.Bar) { b.Time -= b.Time % 86400 })
	series := []market.Series{
		{Asset: "=A1", Interval: 5, Bars: awkward},
		{Asset: "@ES", Interval: 1, Bars: trading("2025-03-06", 1, opens, closes, time.Minute)},
		{Asset: `A,"B"`, Interval: market.Daily, Bars: daily},
	}
	var text strings.Builder
	if err := WriteCSV(&text, series...); err != nil {
		t.Fatal(err)
	}
	if strings.Contains(text.String(), ",=") || strings.Contains(text.String(), ",@") {
		t.Error("a symbol is written as a formula")
	}
	f := mustRead(t, text.String(), Options{})
	wantWarnings(t, f.Warnings)
	if !slices.EqualFunc(f.Series, series, sameSeries) {
		t.Error("the series changed")
	}
}

func sameSeries(a, b market.Series) bool {
	return a.Asset == b.Asset && a.Interval == b.Interval && slices.Equal(a.Bars, b.Bars)
}
