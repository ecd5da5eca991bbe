package topology

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
)

// The expected values come from an independent prototype of the method, run on
// the second quarter of 2025. That quarter has no gaps and no half days.
func TestRealBars(t *testing.T) {
	dir := os.Getenv("TOPOGRID_TESTDATA")
	if dir == "" {
		t.Skip("set TOPOGRID_TESTDATA to the folder of real market data")
	}
	files, err := filepath.Glob(filepath.Join(dir, "study", "*.csv"))
	if err != nil {
		t.Fatal(err)
	}
	var assets [][]bar
	for _, file := range files {
		assets = append(assets, readSecondQuarter(t, file))
	}
	for _, tt := range []struct {
		minutes, bars int
		epsilon       float64
		market        [4]float64
	}{
		{5, 4836, 0.003931074265, [4]float64{2.472487, 1.286926, 0.742449, 0.497122}},
		{15, 1612, 0.006990778695, [4]float64{2.404969, 1.197516, 0.772671, 0.516023}},
		{30, 806, 0.01006475175, [4]float64{2.358209, 1.187811, 0.730100, 0.494225}},
		{60, 434, 0.01417768686, [4]float64{2.300926, 1.166667, 0.703704, 0.487208}},
	} {
		returns := make([][]float64, len(assets))
		for i, bars := range assets {
			for session := range slices.Chunk(bars, 78) {
				for b := range slices.Chunk(session, tt.minutes/5) {
					returns[i] = append(returns[i], math.Log(b[len(b)-1].close)-math.Log(b[0].open))
				}
			}
		}
		epsilon, err := Radius(returns, DefaultParams())
		if err != nil || math.Abs(epsilon/tt.epsilon-1) > 1e-9 {
			t.Fatalf("%dm: Radius = %v, %v, want %v", tt.minutes, epsilon, err, tt.epsilon)
		}
		d, err := Describe(returns, DefaultParams(), epsilon)
		if err != nil {
			t.Fatal(err)
		}
		if len(d.Market) != tt.bars-2 {
			t.Errorf("%dm: %d snapshots, want %d", tt.minutes, len(d.Market), tt.bars-2)
		}
		checkMeans(t, d.Market, tt.market)
		if tt.minutes == 5 {
			checkMeans(t, d.Stock, [4]float64{1.181101, 0.541305, 0.563715, 0.550913})
		}
	}
}

func checkMeans(t *testing.T, rows [][4]float64, want [4]float64) {
	t.Helper()
	for j := range want {
		var sum float64
		for _, row := range rows {
			sum += row[j]
		}
		if got := sum / float64(len(rows)); math.Abs(got-want[j]) > 5e-7 {
			t.Errorf("column %d of %d rows has the mean %.7f, want %v", j, len(rows), got, want[j])
		}
	}
}

type bar struct{ open, close float64 }

func readSecondQuarter(t *testing.T, path string) []bar {
	t.Helper()
	f, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	rows, err := csv.NewReader(f).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	price := func(s string) float64 {
		x, err := strconv.ParseFloat(s, 64)
		if err != nil {
			t.Fatal(err)
		}
		return x
	}
	var bars []bar
	for _, row := range rows[1:] {
		if row[0] >= "2025-04" && row[0] < "2025-07" {
			bars = append(bars, bar{price(row[1]), price(row[4])})
		}
	}
	return bars
}
