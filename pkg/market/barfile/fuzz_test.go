package barfile

import (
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
