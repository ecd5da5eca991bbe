package market

import (
	"math"
	"testing"
)

func TestHourlyBarsStartAtTheOpen(t *testing.T) {
	// Bar k of each day from 04:00 opens at k+1 and closes at k+2, so 09:30 opens at 67.
	s := Series{Asset: "A", Interval: 5}
	for _, day := range []string{"2025-07-02", "2025-07-03"} {
		for k := range 16 * 12 {
			x := float64(k + 1)
			s.Bars = append(s.Bars, Bar{at(day+" 04:00") + 300*int64(k), x, x + 2, x - 0.5, x + 1, 1})
		}
	}
	p, _, err := Impute([]Series{s}, q3, xnys, ImputeParams{})
	if err != nil {
		t.Fatal(err)
	}
	hourly := must(p.Aggregate(60))
	if len(hourly.Times) != 7+4 {
		t.Fatalf("a full day and a half day give %d bars, want 7 + 4", len(hourly.Times))
	}
	for k, want := range map[int]Bar{
		0:  {at("2025-07-02 09:30"), 67, 80, 66.5, 79, 12},
		6:  {at("2025-07-02 15:30"), 139, 146, 138.5, 145, 6},
		7:  {at("2025-07-03 09:30"), 67, 80, 66.5, 79, 12},
		10: {at("2025-07-03 12:30"), 103, 110, 102.5, 109, 6},
	} {
		if got := hourly.bar(0, k); got != want {
			t.Errorf("bar %d is %v, want %v", k, got, want)
		}
	}
	if got := hourly.Returns()[0][7]; !near(got, math.Log(79.0/67)) {
		t.Errorf("a morning's return is %g, want ln(79/67) with no overnight move", got)
	}
}

func TestAggregateNeedsAMultiple(t *testing.T) {
	p, _ := mustImpute(t, walks(1, 15, "2025-07-02 00:00")...)
	for _, tf := range []Timeframe{0, 5, 20} {
		_, err := p.Aggregate(tf)
		wantError(t, err, "multiple of 15m")
	}
}
