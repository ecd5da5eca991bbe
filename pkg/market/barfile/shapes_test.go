package barfile

import (
	"bytes"
	"compress/gzip"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/unicode"

	"github.com/topogrid/topogrid/pkg/market"
)

type shape struct {
	name, text string
	assets     string // separated by spaces
}

func gzipped(text string) string {
	var b bytes.Buffer
	z := gzip.NewWriter(&b)
	must(z.Write([]byte(text)))
	must(0, z.Close())
	return b.String()
}

// shapes spells the same bars in every form that needs no setting and draws no warning.
func shapes(bars []market.Bar) []shape {
	ny := func(header, row string) string { return spell(header, row, newYork, bars) }
	stamped := func(layout string) string { return ny(plainHeader, layout+","+ohlcv) }
	// object turns the angle brackets and trailing commas of a spelling into JSON.
	object := strings.NewReplacer("<", "{", ",>", "}", ">", "}", ",]", "]").Replace
	column := func(row string) string { return ny("", row+",") }
	utf16 := func(e unicode.Endianness, bom unicode.BOMPolicy, s string) string {
		return must(unicode.UTF16(e, bom).NewEncoder().String(s))
	}
	group := func(s, separator string) string {
		return regexp.MustCompile(`([;"]\d{1,3})(\d{3})\b`).ReplaceAllString(s, "${1}"+separator+"${2}")
	}
	text := plain(bars)
	european := strings.NewReplacer(",", ";", ".", ",").Replace(text)
	newest := slices.Clone(bars)
	slices.Reverse(newest)
	half := len(bars) / 2
	return []shape{
		{"plain", text, "X"},
		{"gzip", gzipped(text), "X"},
		{"byte-order mark", "\ufeff" + text, "X"},
		{"UTF-16", utf16(unicode.LittleEndian, unicode.UseBOM, strings.ReplaceAll(text, ",", "\t")), "X"},
		{"UTF-16 with no mark, gzipped", gzipped(utf16(unicode.BigEndian, unicode.IgnoreBOM, text)), "X"},
		{"CRLF", strings.ReplaceAll(text, "\n", "\r\n"), "X"},
		{"CR", strings.ReplaceAll(text, "\n", "\r"), "X"},
		{"no last line end", strings.TrimSpace(text), "X"},
		{"blank rows", strings.ReplaceAll(text, "\n", "\n \n,,,,,\n"), "X"},
		{"padded cells", strings.ReplaceAll(text, ",", " , "), "X"},
		{"trailing separator", strings.ReplaceAll(text, "\n", ",\n"), "X"},
		{"bars", strings.ReplaceAll(text, ",", "|"), "X"},
		{"spaces", ny("Date Time Open High Low Close Volume\n", "  "+wall+"   {o}  {h} {l} {c} {v}\n"), "X"},
		{"decimal comma", european, "X"},
		{"thousands points", group(european, "."), "X"},
		{"thousands spaces in Windows-1252", group(european, "\xa0"), "X"},
		{"thousands commas", group(ny(plainHeader, wall+`,"{o}","{h}","{l}","{c}","{v}"`+"\n"), ","), "X"},
		{"currency", ny("Date,Close/Last,Volume,Open,High,Low\n", wall+",${c},{v},${o},${h},${l}\n"), "X"},
		{"title", "sep=,\nIntraday prices, as exported\nExported,2025-04-01\n\n" + text, "X"},
		{"symbol in the title", "Symbol,ibm\n" + text, "IBM"},
		{"units", strings.Replace(text, "\n", "\n,USD,USD,USD,USD,shares\n", 1), "X"},
		{"quoted line break", ny("note,"+plainHeader, "\"a \"\"b\"\",\nc\","+wall+","+ohlcv), "X"},
		{"newest first", plain(newest), "X"},
		{"joined files", plain(bars[half:]) + plain(bars[:half]), "X"},
		{"any order and case", ny("VOL,Adj Close,CLOSE,low,High,Open Interest,open,Date_Time\n", "{v},1,{c},{l},{h},7,{o},"+wall+"\n"), "X"},
		{"German", ny("Datum,Uhrzeit,Er\xf6ffnung,Hoch,Tief,Schluss,Volumen\n", "{02.01.2006},{15:04},"+ohlcv), "X"},
		{"unnamed index", ny(",open,high,low,close,volume\n", wall+","+ohlcv), "X"},
		{"row names", ny("X.Open,X.High,X.Low,X.Close,X.Volume\n", wall+","+ohlcv), "X"},
		{"close time beside open time", ny("close_time,open_time,o,h,l,c,v\n", "2025-01-01 00:00,{s},"+ohlcv), "X"},
		{"no header", ny("", "{2006.01.02},{15:04},"+ohlcv), "X"},
		{"no header, symbol and compact time", ny("", "^GSPC,5,{20060102},{150405},"+ohlcv), "^GSPC"},
		{"no header, more columns", ny("", "{s}000,{o},{h},{l},{c},{v},{s}999,0\n"), "X"},
		{"angle brackets", ny("<TICKER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>\n", "A.US,{20060102},{1504},"+ohlcv), "A.US"},
		{"ticks for volume", ny("date,o,h,l,c,tickvol,vol\n", wall+",{o},{h},{l},{c},{v},0\n"), "X"},
		{"date at midnight beside time", ny("date,time,o,h,l,c,v\n", "{2006-01-02} 00:00:00,{15:04:05},"+ohlcv), "X"},
		{"seconds", stamped("{s}"), "X"},
		{"seconds as a float", stamped("{s}.0"), "X"},
		{"milliseconds", stamped("{s}000"), "X"},
		{"microseconds", stamped("{s}000000"), "X"},
		{"nanoseconds", stamped("{s}000000000"), "X"},
		{"offset", stamped("{2006-01-02T15:04:05.000-07:00}"), "X"},
		{"abbreviation", stamped("{2006-01-02 15:04 MST}"), "X"},
		{"compact", stamped("{20060102150405}"), "X"},
		{"serial", stamped("{x}"), "X"},
		{"month first", stamped("{1/2/2006 3:04 PM}"), "X"},
		{"day first", stamped("{02/01/06 15:04}"), "X"},
		{"two-digit year first", stamped("{06-01-02 15:04}"), "X"},
		{"month name", stamped("{02-Jan-2006 15:04}"), "X"},
		{"weekday and month name", stamped(`"{Mon, January 2, 2006 15:04}"`), "X"},
		{"rounded epoch beside the date", spell("date,o,h,l,c,v,datetime\n", "{1/2/2006 15:04},{o},{h},{l},{c},{v},1.74E+12\n", newYork, bars[:half]) +
			spell("", wall+",{o},{h},{l},{c},{v},{s}000\n", newYork, bars[half:]), "X"},
		{"rounded epoch after intact ones", spell("date,o,h,l,c,v,datetime\n", wall+",{o},{h},{l},{c},{v},{s}000\n", newYork, bars[:half]) +
			spell("", wall+",{o},{h},{l},{c},{v},1.74E+12\n", newYork, bars[half:]), "X"},
		{"long", ny("ticker,"+plainHeader, "ES=F,"+wall+","+ohlcv+"btc/usdt,"+wall+","+ohlcv+"BRK.B,"+wall+","+ohlcv), "BRK.B BTC/USDT ES=F"},
		{"three header rows", ny("Price,Close,High,Low,Open,Volume\nTicker,A,A,A,A,A\nDatetime,,,,,\n", wall+",{c},{h},{l},{o},{v}\n"), "A"},
		{"three header rows, reversed", ny("Volume,Open,Low,High,Close,Price\nA,A,A,A,A,Ticker\n,,,,,Datetime\n", "{v},{o},{l},{h},{c},"+wall+"\n"), "A"},
		{"wide by field", ny("Price,Close,Close,High,High,Low,Low,Open,Open,Volume,Volume\nTicker,C,V,C,V,C,V,C,V,C,V\nDate,,,,,,,,,,\n",
			wall+",{c},{c},{h},{h},{l},{l},{o},{o},{v},{v}\n"), "C V"},
		{"wide by merged asset", ny(",A,,,,,B,,,,\ntime,o,h,l,c,v,o,h,l,c,v\n", wall+",{o},{h},{l},{c},{v},"+ohlcv), "A B"},
		{"wide by name", ny("time,A_open,A_high,A_low,A_close,A_volume,LOW_open,LOW_high,LOW_low,LOW_close,LOW_volume\n", wall+",{o},{h},{l},{c},{v},"+ohlcv), "A LOW"},
		{"JSON", object(ny("[", `<"t":{s},"o":{o},"h":{h},"l":{l},"c":{c},"v":{v},"vwap":NaN>,`) + "]"), "X"},
		{"JSON Lines", object(ny("", `<"symbol":"A","time":"`+wall+`","open":"{o}","high":{h},"low":{l},"close":{c},"volume":{v}>`+"\n")), "A"},
		{"JSON rows", object(ny("[", `[{s}000,"{o}","{h}","{l}","{c}","{v}"],`) + "]"), "X"},
		{"JSON envelope", object(ny(`<"ticker":"A","results":[`, `<"t":{s},"o":{o},"h":{h},"l":{l},"c":{c},"v":{v}>,`) + `],"status":"OK">`), "A"},
		{"JSON by symbol", object(ny(`<"bars":<"A":[`, `<"t":{s},"o":{o},"h":{h},"l":{l},"c":{c},"v":{v}>,`) +
			ny(`],"B":[`, `<"t":{s},"o":{o},"h":{h},"l":{l},"c":{c},"v":{v}>,`) + `]>>`), "A B"},
		{"JSON by time", object(ny(`<"Meta Data":<"1. Information":"Intraday","2. Symbol":"A">,"Time Series (5min)":<`,
			`"`+wall+`":<"1. open":"{o}","2. high":"{h}","3. low":"{l}","4. close":"{c}","5. volume":"{v}">,`) + ">>"), "A"},
		{"JSON columns by index", object(`<"Open":<` + column(`"{s}000":{o}`) + `>,"High":<` + column(`"{s}000":{h}`) + `>,"Low":<` +
			column(`"{s}000":{l}`) + `>,"Close":<` + column(`"{s}000":{c}`) + `>,"Volume":<` + column(`"{s}000":{v}`) + ">>"), "X"},
		{"JSON split", object(`<"columns":["o","h","l","c","v"],"index":[` + column("{s}") + `],"data":[` + column("[{o},{h},{l},{c},{v}]") + "]>"), "X"},
		{"JSON nested columns", object(`<"chart":<"result":[<"meta":<"symbol":"A">,"timestamp":[` + column("{s}") + `],"indicators":<"quote":[<"open":[` +
			column("{o}") + `],"high":[` + column("{h}") + `],"low":[` + column("{l}") + `],"close":[` + column("{c}") + `],"volume":[` + column("{v}") + "]>]>>]>>"), "A"},
		{"Parquet", parquetFile(bars), "A"},
		{"Parquet, gzipped", gzipped(parquetFile(bars)), "A"},
		{"xlsx", workbook(bars, false, "Prices"), "X"},
		{"xlsx from 1904, a sheet to an asset", workbook(bars, true, "A", "B"), "A B"},
	}
}

func parquetFile(bars []market.Bar) string {
	type row struct {
		Time   int64   `parquet:"ts,timestamp(microsecond)"`
		Symbol string  `parquet:"symbol,dict"`
		Open   float64 `parquet:"open"`
		High   float32 `parquet:"high"`
		Low    int64   `parquet:"low,decimal(2:12)"`
		Close  float64 `parquet:"close,optional"`
		Volume int64   `parquet:"volume"`
	}
	var rows []row
	for _, b := range bars {
		rows = append(rows, row{b.Time * 1e6, "A", b.Open, float32(b.High), int64(b.Low*100 + 0.5), b.Close, int64(b.Volume)})
	}
	var b bytes.Buffer
	must(0, parquet.Write(&b, rows, parquet.MaxRowsPerRowGroup(100)))
	return b.String()
}

func workbook(bars []market.Bar, from1904 bool, sheets ...string) string {
	book := excelize.NewFile()
	must(0, book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
	for _, sheet := range sheets {
		must(book.NewSheet(sheet))
		must(0, book.SetSheetRow(sheet, "B2", &[]string{"Date", "Time", "Open", "High", "Low", "Close", "Volume"}))
		for i, b := range bars {
			days := serial(time.Unix(b.Time, 0).In(newYork))
			if from1904 {
				days -= 1462
			}
			whole := float64(int(days))
			must(0, book.SetSheetRow(sheet, must(excelize.CoordinatesToCellName(2, 3+i)), &[]float64{whole, days - whole, b.Open, b.High, b.Low, b.Close, b.Volume}))
		}
	}
	return must(book.WriteToBuffer()).String()
}

func TestEveryShapeGivesTheSameBars(t *testing.T) {
	bars := week()
	for _, s := range shapes(bars) {
		t.Run(s.name, func(t *testing.T) {
			f := mustRead(t, s.text, Options{})
			wantBars(t, f, bars, strings.Fields(s.assets)...)
			wantWarnings(t, f.Warnings)
			if f.Series[0].Interval != 5 {
				t.Errorf("interval is %s, want 5m", f.Series[0].Interval)
			}
		})
	}
}

func TestLinesAcrossBlocks(t *testing.T) {
	bars := trading("2025-01-02", 40, opens, closes, five)
	text := withLine(plain(bars), 3000, "a notice")
	f, err := Read(Source{Name: "X.csv"}, iotest.OneByteReader(strings.NewReader(strings.ReplaceAll(text, "\n", "\r\n"))), Options{}, xnys)
	if err != nil {
		t.Fatal(err)
	}
	wantBars(t, f, slices.Delete(bars, 2998, 2999), "X")
	wantWarnings(t, f.Warnings, "X.csv:3000: skipped 1 row with no bar")
}

func TestOpenAndCloseAreEnough(t *testing.T) {
	f := mustRead(t, spell("time,open,close\n", "{s},{o},{c}\n", newYork, week()), Options{})
	wantBars(t, f, changed(week(), func(b *market.Bar) {
		b.High, b.Low, b.Volume = max(b.Open, b.Close), min(b.Open, b.Close), 0
	}), "X")
}

func TestColumnsByHand(t *testing.T) {
	want := Columns{Date: "d", Time: "k", Asset: "who", Open: "p1", High: "p2", Low: "p3", Close: "p4", Volume: "q"}
	row := "{c},{l},{h},{o},{v},A,{2006-01-02},{15:04}\n"
	named := spell("p4,p3,p2,p1,q,who,d,k\n", row, newYork, week())
	f := mustRead(t, named, Options{Columns: want})
	wantBars(t, f, week(), "A")
	if f.Detected.Columns != want {
		t.Errorf("detected %+v, want %+v", f.Detected.Columns, want)
	}
	byNumber := Options{Columns: Columns{Date: "7", Time: "8", Asset: "6", Open: "4", High: "3", Low: "2", Close: "1", Volume: "5"}}
	wantBars(t, mustRead(t, named, byNumber), week(), "A")
	wantBars(t, mustRead(t, spell("", row, newYork, week()), byNumber), week(), "A")
}

func TestDailyBarsKeepTheirDate(t *testing.T) {
	midnights := changed(trading("2025-03-05", 15, opens, opens+1, five), func(b *market.Bar) { b.Time -= b.Time % 86400 })
	at := func(in *time.Location, hour int) []market.Bar {
		return changed(midnights, func(b *market.Bar) {
			y, m, d := time.Unix(b.Time, 0).UTC().Date()
			b.Time = time.Date(y, m, d, hour, 0, 0, 0, in).Unix()
		})
	}
	tokyo := zone("Asia/Tokyo")
	for name, text := range map[string]string{
		"date":                  spell(plainHeader, "{2006-01-02},"+ohlcv, time.UTC, midnights),
		"compact, no header":    spell("", "{20060102},"+ohlcv, time.UTC, midnights),
		"serial":                spell(plainHeader, "{x},"+ohlcv, time.UTC, midnights),
		"UTC midnight":          spell(plainHeader, "{s},"+ohlcv, time.UTC, midnights),
		"Tokyo midnight":        spell(plainHeader, "{2006-01-02 15:04:05-07:00},"+ohlcv, tokyo, at(tokyo, 0)),
		"New York midnight":     spell(plainHeader, "{s},"+ohlcv, time.UTC, at(newYork, 0)),
		"New York late evening": spell(plainHeader, "{s},"+ohlcv, time.UTC, at(newYork, 22)),
	} {
		t.Run(name, func(t *testing.T) {
			f := mustRead(t, text, Options{})
			wantBars(t, f, midnights, "X")
			if f.Series[0].Interval != market.Daily {
				t.Errorf("interval is %s, want daily", f.Series[0].Interval)
			}
		})
	}
}
