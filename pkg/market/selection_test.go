package market

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// dailyWalk returns a bar for each of the calendar's days from one date to another.
func dailyWalk(cal *Calendar, asset, from, to string) Series {
	first, last, _ := parseDates(from, to)
	s, price := Series{Asset: asset, Interval: Daily}, 100.0
	rng := rand.New(rand.NewPCG(uint64(asset[0]), 1))
	for _, d := range cal.between(first, last) {
		if !d.odd {
			open := price * math.Exp(0.002*rng.NormFloat64())
			price = open * math.Exp(0.01*rng.NormFloat64())
			s.Bars = append(s.Bars, Bar{d.day.unix(), open, max(open, price) * 1.005, min(open, price) / 1.005, price, 1000})
		}
	}
	return s
}

func chosen(t *testing.T, s Selection, cal *Calendar, series ...Series) (rosters []Roster, notes string) {
	t.Helper()
	coverage := map[string]map[Quarter]Coverage{}
	for _, one := range series {
		coverage[one.Asset] = map[Quarter]Coverage{}
		for _, p := range must(Partition(one, cal)) {
			coverage[one.Asset][p.Quarter] = p.Coverage
		}
	}
	rosters, all, err := s.Choose(coverage, cal)
	if err != nil {
		return nil, err.Error()
	}
	return rosters, strings.Join(all, "\n")
}

func TestPeriods(t *testing.T) {
	for text, want := range map[string]string{
		"2024-02": "2024-02 2024-02-01 2024-02-29 2024-03", "2024-12": "2024-12 2024-12-01 2024-12-31 2025-01",
		"2024q4": "2024Q4 2024-10-01 2024-12-31 2025Q1", "2024-h2": "2024H2 2024-07-01 2024-12-31 2025H1",
		"1965": "1965 1965-01-01 1965-12-31 1966", "All": "all 1900-01-01 2099-12-31 all",
	} {
		q := must(ParsePeriod(text))
		first, last := q.Dates()
		if got := fmt.Sprint(q, " ", first, " ", last, " ", q.Next()); got != want {
			t.Errorf("%s gives %s, want %s", text, got, want)
		}
	}
	if got := fmt.Sprint(must(ParsePeriods("2023Q4..2024Q2"))); got != "[2023Q4 2024Q1 2024Q2]" {
		t.Errorf("the range holds %s", got)
	}
	for text, want := range map[string]string{
		"2024..2023": "backwards", "2023Q1..2024": "both ends alike", "2024-13": "not a quarter or other period", "2024..": "not a quarter",
	} {
		_, err := ParsePeriods(text)
		wantError(t, err, want)
	}
}

func TestSelection(t *testing.T) {
	series := []Series{
		dailyWalk(xnys, "A", "2022-01-01", "2024-12-31"), dailyWalk(xnys, "B", "2022-01-01", "2024-12-31"),
		dailyWalk(xnys, "LATE", "2023-02-01", "2024-12-31"), dailyWalk(xnys, "GONE", "2022-01-01", "2024-03-15"),
	}
	years := Span{Period: ByYear}
	for _, tt := range []struct {
		name       string
		selection  Selection
		want, note string
	}{
		// New York had 251, 250 and 252 sessions in these years.
		{"fixed", Selection{Span: years}, "2023 250 [A B GONE LATE] []", "2022 is left out: under 80% of its 251 sessions have data for LATE (has 0)"},
		{"fixed suggests changing", Selection{Span: Span{Period: Whole}}, "", "`universe: changing`"},
		{"changing", Selection{Span: years, Changing: true}, "2022 251 [A B GONE] [] 2023 250 [A B GONE LATE] [] 2024 252 [A B LATE] [GONE]", ""},
		{"too few peers", Selection{Span: years, Changing: true, Fewest: 4}, "2023 250 [A B GONE LATE] []", "2024 is left out: only 3"},
		{"dates", Selection{Span: Span{ByMonth, "2023-11-20", "2023-12-31"}}, "2023-11 8 [A B GONE LATE] [] 2023-12 20 [A B GONE LATE] []", ""},
		{"dates without bars", Selection{Span: Span{From: "2030-01-01"}}, "", "data run from 2022-01-03 to 2024-12-31"},
		{
			"members", Selection{Span: years, Changing: true, Members: []Spell{{"A", "", ""}, {"B", "2023-07-01", "2023-12-31"}}},
			"2022 251 [A] [] 2023 250 [A] [B] 2024 252 [A] []", "",
		},
	} {
		rosters, notes := chosen(t, tt.selection, xnys, series...)
		var got []string
		for _, r := range rosters {
			got = append(got, fmt.Sprint(r.Period, r.Bars(Daily), r.Assets, r.Partial))
		}
		if wantText(t, notes, tt.note); strings.Join(got, " ") != tt.want {
			t.Errorf("%s: got %q, want %q", tt.name, got, tt.want)
		}
	}
}

func TestHolidaysAreFoundButMissingMonthsAreNot(t *testing.T) {
	shanghai := must(NewCalendar(CalendarSpec{Name: "XSHG"}))
	s := dailyWalk(shanghai, "A", "2025-09-01", "2025-12-31")
	s.Bars = slices.DeleteFunc(s.Bars, func(b Bar) bool {
		d := utcDay(b.Time).String()
		return "2025-10-01" <= d && d <= "2025-10-08" || "2025-11-05" <= d && d <= "2025-11-25"
	})
	rosters, notes := chosen(t, Selection{Span: Span{Period: ByMonth}}, shanghai, s)
	if len(rosters) != 3 || rosters[1].Bars(60) != 17*4 {
		t.Errorf("got %v, want October among three months, with 17 sessions of 4 hours", rosters)
	}
	wantText(t, notes, "2025-10: the market counts as closed", "2025-10-01", "2025-10-08", "2025-11 is left out")
}

func TestCutKeepsEveryBarOnce(t *testing.T) {
	s := dailyWalk(xnys, "A", "1968-12-30", "1971-02-01") // older than the calendar and than Unix time
	periods := must(ByYear.Cut(s, xnys))
	var joined []Bar
	for _, q := range must(ParsePeriods("1968..1971")) {
		joined = append(joined, periods[q].Bars...)
	}
	if len(periods[must(ParsePeriod("1968"))].Bars) != 2 || !slices.Equal(joined, s.Bars) {
		t.Errorf("%d periods hold %d bars", len(periods), len(joined))
	}
}

func TestAChangingPanelHoldsRealPricesOnlyWhileListed(t *testing.T) {
	year := must(ParsePeriod("2024"))
	gone := dailyWalk(xnys, "GONE", "2024-01-01", "2024-03-15")
	gone = scaled(gone, gone.Bars[len(gone.Bars)-1].Time, 0.1, 1) // It looks just like a split.
	series := []Series{dailyWalk(xnys, "A", "2023-01-01", "2024-12-31"), gone, dailyWalk(xnys, "LATE", "2024-07-01", "2024-12-31")}
	for _, causal := range []bool{false, true} {
		fill := Fill{Causal: causal, Changing: true, Spells: []Spell{{"LATE", "", "2024-11-29"}}}
		p, report, err := fill.Impute(series, year, xnys, DefaultImputeParams())
		if err != nil {
			t.Fatal(err)
		}
		p = must(p.Aggregate(Daily))
		checkGeometry(t, p)
		if len(p.Times) != 252 || p.Times[0] != at("2024-01-02 09:30") || p.End(251) != at("2024-12-31 16:00") {
			t.Fatalf("%d bars from %s", len(p.Times), xnys.clock(p.Times[0]))
		}
		for i, dates := range [][2]string{{"2024-01-01", ""}, {"", ""}, {"", "2024-11-29"}} {
			first, last, _ := parseDates(dates[0], dates[1])
			var want []float64
			for _, b := range series[i].within(first, last, xnys).Bars {
				want = append(want, b.Close)
			}
			closes := p.ObservedCloses()[i]
			from, to := p.Listed(i)
			if !slices.Equal(closes[from:to], want) || len(slices.DeleteFunc(closes, math.IsNaN)) != len(want) || report.Assets[i].Filled.Total() > 0 {
				t.Errorf("causal %v: %s is listed for bars %d to %d, want its own %d closes", causal, p.Assets[i], from, to, len(want))
			}
		}
	}
}

func TestAnAggregatedCloseIsRealIfItsLastPartIs(t *testing.T) {
	series := walks(2, 5, twoWeeks)
	series[0] = without(without(series[0], "2025-07-08 09:35", "2025-07-08 09:40"), "2025-07-08 11:25", "2025-07-08 11:30")
	series[0] = without(series[0], "2025-07-08 11:45", twoWeeks)
	p, _, err := Fill{Causal: true, Changing: true}.Impute(series, q3, xnys, ImputeParams{})
	if err != nil {
		t.Fatal(err)
	}
	hourly := must(p.Aggregate(60)).Select([]string{"S1", "S0"})
	k := hourly.index("2025-07-08 09:30")
	got := hourly.ObservedCloses()[1][k:]
	if final := series[0].Bars[len(series[0].Bars)-1].Close; math.IsNaN(got[0]) || !math.IsNaN(got[1]) || got[2] != final || !math.IsNaN(got[3]) {
		t.Errorf("closes are %v, want one, none, the final trade and none", got[:4])
	}
	if tiers := hourly.Imputed[1][k : k+4]; !slices.Equal(tiers, []Tier{Carried, Carried, Observed, Absent}) {
		t.Errorf("tiers are %v", tiers)
	}
}

func TestWarmupStartsSessionsEarly(t *testing.T) {
	p, _, err := Fill{Causal: true, From: "2025-07-02", To: "2025-07-07", Warmup: 3}.Impute([]Series{dailyWalk(xnys, "A", "2025-01-01", "2025-12-31")}, q3, xnys, ImputeParams{})
	if err != nil || xnys.Date(p.Times[0]) != "2025-06-27" || len(p.Times) != 3+3 {
		t.Errorf("the panel starts on %s: %v", xnys.Date(p.Times[0]), err)
	}
}

func TestDailySplitsAndCollapses(t *testing.T) {
	whole := dailyWalk(xnys, "A", "2025-07-01", "2025-09-30")
	split := scaled(whole, utc("2025-08-04 00:00"), 0.1, 10)
	p, report := mustImpute(t, split)
	if wantText(t, strings.Join(report.Warnings, "\n"), "on 2025-08-04", "10-for-1 split"); !near(p.Close[0][0], whole.Bars[0].Close/10) {
		t.Errorf("the first close is %g", p.Close[0][0])
	}
	k := slices.IndexFunc(split.Bars, func(b Bar) bool { return b.Time == utc("2025-08-04 00:00") })
	split.Bars[k].High *= 1.3
	p, report = mustImpute(t, split)
	if wantText(t, strings.Join(report.Warnings, "\n"), "kept as real: A on 2025-08-04"); p.Close[0][0] != whole.Bars[0].Close {
		t.Errorf("a collapse on a wild day was undone")
	}
}

func TestASplitInClosesAloneIsNamedAndCanBeDeclared(t *testing.T) {
	closesOnly := func(s Series) Series {
		s.Bars = slices.Clone(s.Bars)
		for k := 1; k < len(s.Bars); k++ {
			b := &s.Bars[k]
			b.Open = s.Bars[k-1].Close
			b.High, b.Low = max(b.Open, b.Close), min(b.Open, b.Close)
		}
		return s
	}
	whole := dailyWalk(xnys, "A", "2025-07-01", "2025-09-30")
	want, _ := mustImpute(t, closesOnly(whole))
	split := closesOnly(scaled(whole, utc("2025-08-04 00:00"), 0.5, 1))
	_, report := mustImpute(t, split)
	wantText(t, strings.Join(report.Warnings, "\n"), "A on 2025-08-04", "if one is a split")
	for _, causal := range []bool{false, true} {
		p, _, err := Fill{Causal: causal}.Impute([]Series{split}, q3, xnys, ImputeParams{Splits: []Split{{"A", "2025-08-04", 2}}})
		if err != nil {
			t.Fatal(err)
		}
		if checkGeometry(t, p); !floats.EqualApprox(p.Returns()[0], want.Returns()[0], 1e-12) {
			t.Errorf("causal %v: the declared split still shows in the returns", causal)
		}
	}
}
