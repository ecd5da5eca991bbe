package barfile

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"
)

// FuzzRead checks that any input gives an error that names the file, or bars
// that keep the promises of market.Series.
func FuzzRead(f *testing.F) {
	for _, s := range shapes(slices.Concat(week()[:3], week()[78:81])) {
		f.Add([]byte(s.text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, o := range []Options{{}, {Timezone: "America/New_York", Stamp: "close", DateOrder: "dmy"}} {
			file, err := read(string(data), o)
			if err != nil {
				wantError(t, err, "X.csv")
				continue
			}
			for _, s := range file.Series {
				if s.Asset == "" || s.Interval < 1 || len(s.Bars) == 0 {
					t.Fatalf("series %q has interval %d and %d bars", s.Asset, s.Interval, len(s.Bars))
				}
				for i, b := range s.Bars {
					finite := max(b.Open, b.High, b.Low, b.Close, b.Volume) <= math.MaxFloat64
					if !finite || min(b.Open, b.High, b.Low, b.Close) <= 0 || b.Volume < 0 || i > 0 && b.Time <= s.Bars[i-1].Time {
						t.Fatalf("bar %d is %+v", i, b)
					}
				}
			}
		}
	})
}

// FuzzSkim checks that a row is read alike whether it is skimmed or, because of
// a quote in the file, split into cells.
func FuzzSkim(f *testing.F) {
	for _, row := range []string{
		"A,2025-03-07 10:00,1,2,0.5,1.5,7,x", "B, 2025-03-07T10:00Z ,1.,2,.5,1.5,0,", "A,2025-03-07 10:00,1,2,0,1.5,7,x", "A,,1,2,1,1,7,x",
		"A,2025-03-07 10:00,1,2,1,1,7", "A,2025-03-07 10:00,1,2,1,1,7,x,y", "A,2025-03-07 10:00,1,2,1,1,7K,x", "A,2025-03-07 10:00,1,2,1,1,,x",
		" A ,2025-03-07 10:00,1.2345678901234567,2,1,1e0,7,x\r", ",,,,,,,",
	} {
		f.Add(row)
	}
	rows := spell("", "A,"+wall+",{o},{h},{l},{c},{v},x\n", newYork, week()[:2*78])
	f.Fuzz(func(t *testing.T, row string) {
		outcome := func(heading string) string {
			file, err := read("symbol,time,open,high,low,close,volume,"+heading+"\n"+rows+row, Options{Timezone: "America/New_York"})
			return fmt.Sprint(file, err)
		}
		if skimmed, split := outcome("note"), outcome(`"note"`); skimmed != split {
			t.Errorf("skimmed, it gives\n%s\nand split\n%s", skimmed, split)
		}
	})
}

func BenchmarkRead(b *testing.B) {
	year := trading("2024-01-02", 250, opens, closes, five)
	for _, c := range []struct {
		name, text string
		rows       int
	}{
		{"a year of 5m", plain(year), len(year)},
		{"four years of 1m", plain(trading("2021-01-04", 1000, opens, closes, time.Minute)), 390_000},
		{"epochs", spell(plainHeader, "{s}000,"+ohlcv, newYork, year), len(year)},
		{"long", spell("symbol,"+plainHeader, "A,"+wall+","+ohlcv+"B,"+wall+","+ohlcv, newYork, year), 2 * len(year)},
		{"quoted", spell(plainHeader, `"`+wall+`","{o}","{h}","{l}","{c}","{v}"`+"\n", newYork, year), len(year)},
		{"JSON Lines", strings.NewReplacer("<", "{", ">", "}").Replace(spell("", `<"t":{s},"o":{o},"h":{h},"l":{l},"c":{c},"v":{v}>`+"\n", newYork, year)), len(year)},
		{"Parquet", parquetFile(year), len(year)},
	} {
		b.Run(c.name, func(b *testing.B) {
			b.SetBytes(int64(len(c.text)))
			b.ReportAllocs()
			for b.Loop() {
				must(read(c.text, Options{}))
			}
			b.ReportMetric(float64(b.N*c.rows)/b.Elapsed().Seconds(), "rows/s")
		})
	}
}
