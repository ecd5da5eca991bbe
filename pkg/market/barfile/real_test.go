package barfile

import (
	"bytes"
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
)

func realPath(t *testing.T, name string) string {
	dir := os.Getenv("TOPOGRID_TESTDATA")
	if dir == "" {
		t.Skip("set TOPOGRID_TESTDATA to a folder of real market data to run this test")
	}
	return filepath.Join(dir, name)
}

func readReal(t *testing.T, name string, o Options) ([]*File, error) {
	entries, warnings, err := Find([]string{realPath(t, name)})
	if err != nil {
		t.Fatal(err)
	}
	wantWarnings(t, warnings)
	return ReadAll(entries, o, xnys)
}

// The counts, zones and first bars are those that the samples' README records.
func TestVendorSamples(t *testing.T) {
	for _, c := range []struct {
		name         string
		interval     market.Timeframe
		assets, bars int
		zone, first  string
	}{
		{"alpaca_5m.csv", 5, 1, 399, "", "2026-06-15 08:00"},
		{"alphavantage_5m_newest_first.csv", 5, 1, 399, "America/New_York", "2024-06-03 16:20"},
		{"binance_5m.csv", 5, 1, 399, "", "2025-07-04 11:35"},
		{"eodhd_daily.csv", market.Daily, 1, 257, "", "2023-01-03 00:00"},
		{"eodhd_daily_sample_banner.csv", market.Daily, 1, 10, "", "2022-09-28 00:00"},
		{"eodhd_intraday_5m_2019.csv", 5, 1, 1715, "", "2019-09-03 13:30"},
		{"eodhd_intraday_5m_excerpt.json", 5, 1, 8, "", "2026-01-02 20:40"},
		{"firstrate_1m_with_header.csv", 1, 1, 399, "America/New_York", "2026-01-26 09:00"},
		{"pandas_5m.parquet", 5, 1, 390, "", "2026-02-13 14:30"},
		{"polygon_aggs_5m.csv", 5, 1, 399, "UTC", "2023-09-27 13:30"},
		{"stooq_5m_aapl.us.txt", 5, 1, 399, "Europe/Warsaw", "2026-01-26 14:30"},
		{"tradingview_unix_novolume_5m.csv", 5, 1, 399, "", "2025-06-16 13:30"},
		{"yfinance_3row_header_5m.csv", 5, 1, 397, "", "2025-05-06 13:40"},
		{"yfinance_history_5m_nse.csv", 5, 1, 75, "", "2025-04-30 03:45"},
		{"yfinance_long_multi_1m.csv", 1, 9, 399, "", "2025-11-11 14:30"},
		{"yfinance_wide_by_field_daily.csv", market.Daily, 3, 3 * 397, "", "2015-01-02 00:00"},
	} {
		t.Run(c.name, func(t *testing.T) {
			files, err := readReal(t, "vendors/"+c.name, Options{})
			if err != nil {
				t.Fatal(err)
			}
			f, got := files[0], c
			got.interval, got.assets, got.bars, got.zone = f.Series[0].Interval, len(f.Series), 0, f.Detected.Timezone
			got.first = time.Unix(f.Series[0].Bars[0].Time, 0).UTC().Format("2006-01-02 15:04")
			for _, s := range f.Series {
				got.bars += len(s.Bars)
			}
			if got != c {
				t.Errorf("got %+v, want %+v", got, c)
			}
		})
	}
}

func TestBrokerClockNeedsAZone(t *testing.T) {
	const name = "vendors/metatrader4_5m_noheader.csv"
	_, err := readReal(t, name, Options{})
	wantError(t, err, "--timezone")
	files, err := readReal(t, name, Options{Timezone: "Europe/Athens"})
	if err != nil {
		t.Fatal(err)
	}
	// 23:20 in Athens in April is 20:20 UTC.
	if bars := files[0].Series[0].Bars; len(bars) != 400 || bars[0].Time != time.Date(2018, 4, 5, 20, 20, 0, 0, time.UTC).Unix() {
		t.Errorf("got %d bars from %d", len(bars), bars[0].Time)
	}
}

func TestRetailBarsAgreeWithTheirEpochs(t *testing.T) {
	files, err := readReal(t, "retail-2022", Options{})
	if err != nil || len(files) != 9 {
		t.Fatalf("read %d files: %v", len(files), err)
	}
	pacific := zone("America/Los_Angeles")
	for _, f := range files {
		want := map[int64]float64{}
		for _, row := range must(csv.NewReader(bytes.NewReader(must(os.ReadFile(realPath(t, "retail-2022/"+f.Name))))).ReadAll())[1:] {
			milli, err := strconv.ParseInt(row[6], 10, 64)
			if err != nil { // A spreadsheet rounded the epoch, but left the Pacific time.
				milli = must(time.ParseInLocation("1/2/2006 15:04", row[0], pacific)).UnixMilli()
			}
			want[milli/1000] = must(strconv.ParseFloat(row[4], 64))
		}
		s := f.Series[0]
		wrong := slices.ContainsFunc(s.Bars, func(b market.Bar) bool { return want[b.Time] != b.Close })
		if wrong || len(s.Bars) != len(want) || s.Asset != strings.TrimSuffix(f.Name, "_5m.csv") || len(f.Warnings) != 1 {
			t.Errorf("%s: %d bars of %s, want %d; some wrong: %t; warnings %q", f.Name, len(s.Bars), s.Asset, len(want), wrong, f.Warnings)
		}
	}
}

// Real bars of known time are cut into pieces of a day or more, and stamped
// without a zone on several clocks, at the open and at the close.
func TestRealPiecesAreNeverShifted(t *testing.T) {
	var right, refused int
	for _, name := range []string{
		"study/PLTR.csv", "retail-2022/BA_5m.csv", "vendors/alpaca_5m.csv", "vendors/alphavantage_5m_newest_first.csv", "vendors/polygon_aggs_5m.csv",
	} {
		all := must(readReal(t, name, Options{}))[0].Series[0].Bars
		for from := 0; from+200 <= len(all); from += len(all) / 23 {
			bars := all[from : from+200]
			for _, in := range []string{"America/New_York", "UTC", "America/Los_Angeles", "Europe/Warsaw", "Asia/Tokyo"} {
				for _, stamped := range [][]market.Bar{bars, closeStamped(bars, 300)} {
					f, err := read(spell(plainHeader, wall+","+ohlcv, zone(in), stamped), Options{})
					switch {
					case err != nil:
						refused++
					case slices.Equal(f.Series[0].Bars, bars):
						right++
					default:
						t.Errorf("%s from bar %d in %s is shifted: %+v", name, from, in, f.Detected)
					}
				}
			}
		}
	}
	t.Logf("%d read rightly, %d refused", right, refused)
	if 20*refused > right {
		t.Error("over one in twenty was refused")
	}
}
