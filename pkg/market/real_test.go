package market

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
)

var readStudy = sync.OnceValue(func() (series []Series) {
	for _, path := range must(filepath.Glob(filepath.Join(os.Getenv("TOPOGRID_TESTDATA"), "study", "*.csv"))) {
		s := Series{Asset: strings.TrimSuffix(filepath.Base(path), ".csv"), Interval: 5}
		for _, row := range must(csv.NewReader(strings.NewReader(string(must(os.ReadFile(path))))).ReadAll())[1:] {
			cell := func(k int) float64 { return must(strconv.ParseFloat(row[k], 64)) }
			s.Bars = append(s.Bars, Bar{at(row[0][:16]), cell(1), cell(2), cell(3), cell(4), cell(5)})
		}
		series = append(series, s)
	}
	return series
})

// study returns real 5-minute bars of nine stocks from 2025-02-03 to 2026-03-18.
func study(t *testing.T) []Series {
	t.Helper()
	if os.Getenv("TOPOGRID_TESTDATA") == "" {
		t.Skip("set TOPOGRID_TESTDATA to a folder of real bars")
	}
	return slices.Clone(readStudy())
}

func TestRealQuarters(t *testing.T) {
	// The data's notes give 40 sessions in 2025Q1, and no gap but five afternoons
	// of 60 bars in AVGO and PLTR in February 2026.
	series := study(t)
	chosen, warnings, err := SelectQuarters(coverageOf(series...), nil)
	if err != nil || !slices.Equal(chosen, []Quarter{q3 - 1, q3, q3 + 1, q3 + 2}) {
		t.Fatalf("SelectQuarters = %v, %v", chosen, err)
	}
	wantText(t, strings.Join(warnings, "\n"), "2025Q1 is left out: only 40 of its 60 sessions")
	for k, sessions := range []int{62, 64, 64, 52} {
		p, report, err := Impute(series, chosen[k], xnys, DefaultImputeParams())
		if err != nil {
			t.Fatal(err)
		}
		checkGeometry(t, p)
		if halfDays := []int{0, 1, 2, 0}[k]; len(p.Times) != 78*sessions-36*halfDays {
			t.Errorf("%s has %d bars", chosen[k], len(p.Times))
		}
		for _, a := range report.Assets {
			var want TierCounts
			if k == 3 && (a.Asset == "AVGO" || a.Asset == "PLTR") {
				want.Regressed = 300
			}
			if a.Filled != want || slices.ContainsFunc(a.Jumps, func(j Jump) bool { return j.Ratio != 1 }) {
				t.Errorf("%s: %+v, want %+v and no split", chosen[k], a, want)
			}
		}
	}
}

func TestRealPeersBeatAStraightLine(t *testing.T) {
	series := study(t)
	truth, _ := mustImpute(t, series...)
	// Each asset loses two hours on every ninth day.
	for i := range series {
		series[i].Bars = slices.DeleteFunc(slices.Clone(series[i].Bars), func(b Bar) bool {
			hour := b.Time % secondsPerDay / 3600
			return int(b.Time/secondsPerDay)%len(series) == i && (hour == 14 || hour == 15)
		})
	}
	p, _ := mustImpute(t, series...)
	var filled, line float64
	for i := range series {
		for k := 1; k < len(p.Times); k++ {
			if p.Imputed[i][k] == Observed || p.Imputed[i][k-1] != Observed {
				continue
			}
			for n := range 24 {
				want := truth.Close[i][k+n]
				filled += math.Abs(math.Log(p.Close[i][k+n] / want))
				line += math.Abs(math.Log(p.Close[i][k-1]/want) + math.Log(p.Open[i][k+24]/p.Close[i][k-1])*float64(n+1)/24)
			}
		}
	}
	if t.Logf("error relative to interpolation: %.2f", filled/line); !(filled < line) {
		t.Errorf("the filled closes are off by %g in all, and a straight line by %g", filled, line)
	}
}

func TestSplitsAreFoundOnRealMornings(t *testing.T) {
	series := study(t)
	for ratio, least := range map[float64]float64{1.5: 0.75, 2: 0.97, 4: 0.97, 10: 0.99, 0.5: 0.95, 0.1: 0.99} {
		var found, all float64
		for _, s := range series {
			// Only the last bar of each session and the first of the next bear on detection.
			whole := s.Bars
			s.Bars = nil
			for _, b := range whole {
				if session, ok := xnys.SessionAt(b.Time); ok && (b.Time == session.Open || b.Time == session.Close-300) {
					s.Bars = append(s.Bars, b)
				}
			}
			for k := 40; k < 500; k += 2 {
				recent := Series{s.Asset, 5, s.Bars[k-40 : k+1]}
				jumps := FindJumps(scaled(recent, s.Bars[k].Time, 1/ratio, ratio), xnys, DefaultImputeParams())
				if all++; len(jumps) > 0 && jumps[len(jumps)-1].Ratio == ratio {
					found++
				}
			}
		}
		if t.Logf("ratio %g: found %.1f%% of %g", ratio, 100*found/all, all); found < least*all {
			t.Errorf("ratio %g: found under %g%%", ratio, 100*least)
		}
	}
}
