package screen

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/topogrid/topogrid/pkg/market"
)

func newYork() *market.Calendar {
	cal, err := market.NewCalendar(market.DefaultCalendar())
	if err != nil {
		panic(err)
	}
	return cal
}

// quote is a day's open, close and volume.
type quote [3]float64

// daily returns bars on consecutive days from Monday 2025-04-07.
func daily(asset string, quotes ...quote) market.Series {
	s := market.Series{Asset: asset, Interval: market.Daily}
	for i, q := range quotes {
		at := time.Date(2025, 4, 7+i, 0, 0, 0, 0, newYork().Location())
		s.Bars = append(s.Bars, market.Bar{Time: at.Unix(), Open: q[0], Close: q[1], Volume: q[2]})
	}
	return s
}

func week(asset string, q quote) market.Series { return daily(asset, q, q, q, q, q) }

func ExampleRank() {
	// Both move 25% a day. One trades 1 million a day and the other 50 million.
	series := []market.Series{week("THIN", quote{80, 100, 10_000}), week("DEEP", quote{80, 100, 500_000})}
	r, err := Rank(series, Params{Top: 1}, newYork())
	if err != nil {
		panic(err)
	}
	for _, l := range r.Ranked {
		fmt.Printf("%s %.3f\n", l.Asset, l.Illiquidity)
	}
	fmt.Println("chosen:", r.Chosen)
	// Output:
	// DEEP 0.005
	// THIN 0.250
	// chosen: [DEEP]
}

func TestRank(t *testing.T) {
	// Worked by hand from appendix A.1.
	up := quote{80, 100, 1e4}   // +25% on 1 million: 0.25
	down := quote{100, 50, 8e4} // −50% on 4 million: 0.125
	flat := quote{50, 50, 1e5}  // 0% on 5 million: 0
	halt := quote{50, 50, 0}
	intraday := week("FAST", up)
	intraday.Interval = 5
	series := []market.Series{
		week("TIE2", up),
		week("TIE1", up),
		daily("MIX", up, down, flat, up, down, up, up), // the weekend's two bars do not count
		daily("EDGE", down, down, halt, down, down),    // valid on exactly 80% of the days
		daily("HALT", up, halt, up, halt, up),
		daily("GONE", down, down, down),
		week("FLAT", flat),
		intraday,
	}
	want := &Ranking{
		From: "2025-04-07", To: "2025-04-11", Days: 5,
		Chosen: []string{"EDGE", "MIX", "TIE1"},
		Ranked: []Liquidity{{"EDGE", 0.125, 4e6, 4}, {"MIX", 0.15, 3e6, 5}, {"TIE1", 0.25, 1e6, 5}, {"TIE2", 0.25, 1e6, 5}},
		Excluded: []Exclusion{
			{"FAST", "has 5m bars, not daily ones"},
			{"FLAT", "closes at its open on every day"},
			{"GONE", "has 3 valid days of 5, and the 80% rule needs 4"},
			{"HALT", "has 3 valid days of 5, and the 80% rule needs 4; 2 more lack a volume or a price"},
		},
	}
	for range 2 {
		got, err := Rank(series, Params{Top: 3}, newYork())
		if err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(want, got, cmpopts.EquateApprox(1e-14, 0), cmpopts.EquateEmpty()); diff != "" {
			t.Errorf("Rank (-want +got):\n%s", diff)
		}
		slices.Reverse(series) // The order of the input must not matter.
	}
}

func TestRankKeepsToThePeriod(t *testing.T) {
	wild, calm := quote{1, 100, 1}, quote{80, 100, 1e4}
	local := daily("LOCAL", wild, calm, calm, calm, wild)
	utc := daily("UTC", wild, calm, calm, calm, wild)
	for i := range utc.Bars {
		utc.Bars[i].Time -= 4 * 60 * 60 // midnight UTC, which is the evening before in New York
	}
	r, err := Rank([]market.Series{local, utc}, Params{Top: 3, From: "2025-04-08", To: "2025-04-10"}, newYork())
	if err != nil {
		t.Fatal(err)
	}
	if want := []Liquidity{{"LOCAL", 0.25, 1e6, 3}, {"UTC", 0.25, 1e6, 3}}; !slices.Equal(r.Ranked, want) {
		t.Errorf("Ranked = %v, want %v", r.Ranked, want)
	}
	if len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "only 2") {
		t.Errorf("Warnings = %q, want one that only 2 assets can be ranked", r.Warnings)
	}
}

func TestRankRefuses(t *testing.T) {
	good := []market.Series{week("A", quote{80, 100, 1e4})}
	for _, tt := range []struct {
		series []market.Series
		p      Params
		want   string
	}{
		{good, Params{}, "top is 0"},
		{good, Params{Top: 1, From: "1/4/2025"}, `from is "1/4/2025"`},
		{good, Params{Top: 1, To: "2025-02-30"}, `to is "2025-02-30"`},
		{good, Params{Top: 1, From: "2025-05-01", To: "2025-04-01"}, "after to"},
		{good, Params{Top: 1, From: "2026-01-01"}, "the data runs from 2025-04-07 to 2025-04-11"},
		// April 2025 has 22 weekdays, less Good Friday.
		{good, Params{Top: 1, From: "2025-04-01", To: "2025-04-30"}, "5 valid days of 21, and the 80% rule needs 17"},
		{[]market.Series{week("A", quote{80, 100, 0})}, DefaultParams(), "lack a volume"},
		{nil, DefaultParams(), "needs daily bars"},
	} {
		if _, err := Rank(tt.series, tt.p, newYork()); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("Rank with %+v: error %v, want %q", tt.p, err, tt.want)
		}
	}
}
