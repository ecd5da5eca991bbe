package market

import (
	"math"
	"slices"
	"strings"
	"testing"
)

const splitMorning = "2025-07-10 09:30"

func TestSplitsAreUndone(t *testing.T) {
	for _, ratio := range []float64{1.5, 2, 3, 4, 10, 20, 50, 0.5, 1.0 / 8, 0.1} {
		for _, firstBar := range []string{"09:30", "09:35", "09:45", "11:00"} {
			for _, volume := range []float64{ratio, 1} {
				series := walks(3, 5, twoWeeks)
				series[0] = without(series[0], splitMorning, "2025-07-10 "+firstBar)
				want, _ := mustImpute(t, series...)
				series[0] = scaled(series[0], at(splitMorning), 1/ratio, volume)
				got, report := mustImpute(t, series...)
				wantText(t, strings.Join(report.Warnings, "\n"), "S0", "2025-07-10", "likely", "split")
				for k, b := range want.Close[0] {
					if !near(got.Close[0][k]*ratio, b) || !near(got.Open[0][k]*ratio, want.Open[0][k]) || !near(got.Volume[0][k], want.Volume[0][k]*ratio) && volume == ratio {
						t.Fatalf("ratio %g, first bar at %s: got %v, want %v in new shares", ratio, firstBar, got.bar(0, k), want.bar(0, k))
					}
				}
			}
		}
	}
}

func TestNewsIsNotASplit(t *testing.T) {
	for _, tt := range []struct {
		name                string
		price, volume, span float64
	}{
		// The three earnings gaps get no help from a busy morning.
		{"META on 2022-02-03", 0.74, 1, 1},
		{"META on 2022-10-27", 0.76, 1, 1},
		{"NFLX on 2022-04-20", 0.65, 1, 1},
		{"a third lost on heavy trading", 2.0 / 3, 15, 1.03},
		{"half lost on heavy trading", 0.5, 30, 1.08},
		{"a failed drug trial", 0.25, 80, 1.15},
		{"a takeover at half as much again", 1.5, 1, 1},
		{"a takeover at twice the price", 2, 40, 1},
	} {
		s := scaled(walks(1, 5, twoWeeks)[0], at(splitMorning), tt.price, tt.volume)
		k := slices.IndexFunc(s.Bars, func(b Bar) bool { return b.Time == at(splitMorning) })
		s.Bars[k].High *= tt.span
		p, report := mustImpute(t, s)
		if p.bar(0, 0) != s.Bars[0] || p.bar(0, k) != s.Bars[k] {
			t.Errorf("%s was adjusted: %v", tt.name, report.Warnings)
		}
		wantText(t, strings.Join(report.Warnings, "\n"), "kept as real: S0 on 2025-07-10")
	}
}

func TestDeclaredSplits(t *testing.T) {
	declare := func(date string, ratio float64) ImputeParams {
		return ImputeParams{DetectSplits: true, Splits: []Split{{"S0", date, ratio}}}
	}
	whole := walks(1, 5, twoWeeks)[0]
	for _, tt := range []struct {
		name        string
		split, want float64
		params      ImputeParams
	}{
		{"too small to detect", 1.1, 1.1, declare("2025-07-07", 1.1)},
		{"dated on the weekend before", 1.25, 1.25, declare("2025-07-05", 1.25)},
		{"denied", 2, 1, declare("2025-07-07", 1)},
		{"detection is off", 2, 1, ImputeParams{}},
		{"declared in another quarter", 1, 1, declare("2025-06-02", 10)},
	} {
		s := scaled(whole, at("2025-07-07 00:00"), 1/tt.split, tt.split)
		p, _, err := Impute([]Series{s}, q3, xnys, tt.params)
		if err != nil {
			t.Fatalf("%s: %v", tt.name, err)
		}
		if got := s.Bars[0].Close / p.Close[0][0]; !near(got, tt.want) {
			t.Errorf("%s: adjusted by %g, want %g", tt.name, got, tt.want)
		}
	}
	_, _, err := Impute([]Series{whole}, q3, xnys, declare("2025-07-07", 10))
	wantError(t, err, "S0", "2025-07-07", "already adjusted")

	wantError(t, declare("7 July", 2).Validate(), "splits[0].date")
	wantError(t, declare("2025-07-07", 0).Validate(), "splits[0].ratio")
	wantError(t, declare("2025-07-07", math.NaN()).Validate(), "splits[0].ratio")
}

func TestFindJumpsSkipsExtendedHours(t *testing.T) {
	s := scaled(steady(at("2025-07-07 04:00"), at("2025-07-09 20:00"), 5), at("2025-07-09 04:00"), 0.1, 10)
	want := Jump{Asset: "A", Date: "2025-07-09", Time: at("2025-07-09 09:30"), From: 100, To: 10, Ratio: 10}
	if got := FindJumps(s, xnys, DefaultImputeParams()); !slices.Equal(got, []Jump{want}) {
		t.Errorf("FindJumps = %v, want %v", got, want)
	}
}

func TestAFallWithinASessionIsReported(t *testing.T) {
	s := steady(at("2025-07-07 09:30"), at("2025-07-07 16:00"), 5)
	s.Bars[6].Low, s.Bars[6].Close = 10, 10
	p, report := mustImpute(t, s)
	if p.bar(0, 6) != s.Bars[6] || p.bar(0, 0) != s.Bars[0] {
		t.Errorf("bars were adjusted: %v", report.Warnings)
	}
	wantText(t, strings.Join(report.Warnings, "\n"), "A at 2025-07-07 10:00 EDT (-90%)", "A at 2025-07-07 10:05 EDT (+900%)")
}
