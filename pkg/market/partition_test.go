package market

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestPartitionKeepsTheSessions(t *testing.T) {
	for _, tt := range []struct {
		name, day   string
		bars        int
		first, last string // in UTC
	}{
		{"winter time", "2025-03-07", 78, "14:30", "20:55"},
		{"summer time", "2025-03-10", 78, "13:30", "19:55"},
		{"half day", "2025-11-28", 42, "14:30", "17:55"},
	} {
		part := must(Partition(steady(utc(tt.day+" 00:00"), utc(tt.day+" 23:59"), 5), xnys))[0]
		bars := part.Series.Bars
		if len(bars) != tt.bars || part.Coverage.Dropped != 288-tt.bars ||
			bars[0].Time != utc(tt.day+" "+tt.first) || bars[len(bars)-1].Time != utc(tt.day+" "+tt.last) {
			t.Errorf("%s: bars from %s, coverage %+v", tt.name, xnys.clock(bars[0].Time), part.Coverage)
		}
	}
}

func TestPartitionOfAYear(t *testing.T) {
	// 261 weekdays less 10 holidays make 251 sessions, of which three have 42 bars and the rest 78.
	s := steady(at("2025-03-31 17:00"), at("2026-04-01 08:00"), 5)
	var sessions, bars, dropped int
	parts := must(Partition(s, xnys))
	for _, p := range parts {
		if c := p.Coverage; c.Bars != c.Expected || c.SessionsWithData != c.Sessions || c.Gaps.Total() != 0 {
			t.Errorf("%s is not whole: %+v", p.Quarter, c)
		}
		sessions, bars, dropped = sessions+p.Coverage.Sessions, bars+p.Coverage.Bars, dropped+p.Coverage.Dropped
	}
	if len(parts) != 4 || sessions != 251 || bars != 248*78+3*42 || bars+dropped != len(s.Bars) {
		t.Errorf("%d quarters, %d sessions, %d bars kept and %d dropped of %d", len(parts), sessions, bars, dropped, len(s.Bars))
	}
}

func TestPartitionCountsGaps(t *testing.T) {
	s := steady(at("2025-07-07 09:35"), at("2025-07-09 15:30"), 5) // lacks 1 bar at the start and 6 at the end
	s = without(s, "2025-07-07 15:50", "2025-07-08 09:45")         // 2 + 3 across a night
	s = without(s, "2025-07-08 12:00", "2025-07-08 12:10")
	c := must(Partition(s, xnys))[0].Coverage
	if c.Gaps != (TierCounts{1, 2, 1}) || c.Missing != (TierCounts{1, 7, 6}) || c.SessionsWithData != 3 {
		t.Errorf("coverage is %+v", c)
	}
}

func TestPartitionErrors(t *testing.T) {
	day := func(edit func(b []Bar)) Series {
		s := steady(at("2025-07-07 09:30"), at("2025-07-07 16:00"), 5)
		edit(s.Bars)
		return s
	}
	for want, s := range map[string]Series{
		"A has daily bars": steady(at("2025-07-07 00:00"), at("2025-07-10 00:00"), Daily),
		"the first at 2025-07-07 10:00 EDT, do not start a whole number of 60m": steady(at("2025-07-07 09:00"), at("2025-07-07 16:00"), 60),
		"none of its 78 bars falls in a session":                                steady(at("2025-01-09 09:30"), at("2025-01-09 16:00"), 5),
		"1999Q3 is outside the XNYS calendar":                                   steady(at("1999-07-07 09:30"), at("1999-07-07 16:00"), 5),
		"09:30 EDT is repeated or out of order":                                 day(func(b []Bar) { b[1] = b[0] }),
		"finite prices above 0":                                                 day(func(b []Bar) { b[1].Close = math.NaN() }),
		"has volume -1":                                                         day(func(b []Bar) { b[1].Volume = -1 }),
	} {
		_, err := Partition(s, xnys)
		wantError(t, err, want)
	}
}

// coverageOf partitions each series.
func coverageOf(series ...Series) map[string]map[Quarter]Coverage {
	coverage := map[string]map[Quarter]Coverage{}
	for _, s := range series {
		coverage[s.Asset] = map[Quarter]Coverage{}
		for _, p := range must(Partition(s, xnys)) {
			coverage[s.Asset][p.Quarter] = p.Coverage
		}
	}
	return coverage
}

func spanning(asset, from, to string) Series {
	s := steady(at(from+" 00:00"), at(to+" 23:00"), 30)
	s.Asset = asset
	return s
}

func TestSelectQuarters(t *testing.T) {
	// 2025Q1 has 60 sessions. The 48th from its end is on 22 January.
	q1, q2 := q3-2, q3-1
	whole := spanning("WHOLE", "2025-01-01", "2025-06-30")
	enough, short := spanning("B", "2025-01-22", "2025-06-30"), spanning("B", "2025-01-23", "2025-06-30")
	for _, tt := range []struct {
		name        string
		series      []Series
		named, want []Quarter
		message     string
	}{
		{"exactly 80%", []Series{whole, enough}, nil, []Quarter{q1, q2}, ""},
		{"one session fewer", []Series{whole, short}, nil, []Quarter{q2}, "2025Q1 is left out: under 80% of its 60 sessions have data for B (has 47); leave"},
		{"an asset is absent", []Series{whole, spanning("B", "2025-04-01", "2025-06-30")}, nil, []Quarter{q2}, "B (has 0)"},
		{"the data start late", []Series{short}, nil, []Quarter{q2}, "name it in --quarters to use its 47 sessions"},
		{"a named quarter may be incomplete", []Series{short}, []Quarter{q2, q1, q2}, []Quarter{q1, q2}, ""},
		{"but no asset may lag the rest", []Series{whole, short}, []Quarter{q1}, nil, "missing for B (has 47); leave those assets out"},
		{"a named quarter has no data", []Series{whole}, []Quarter{q3}, nil, "no asset has a bar in 2025Q3, since the data run from 2025Q1 to 2025Q2"},
		{"nothing is left", []Series{spanning("B", "2025-03-03", "2025-04-15")}, nil, nil, "no quarter has data"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			got, warnings, err := SelectQuarters(coverageOf(tt.series...), tt.named)
			if !slices.Equal(got, tt.want) || tt.message == "" && len(warnings) > 0 {
				t.Errorf("SelectQuarters = %v, %q, %v, want %v", got, warnings, err, tt.want)
			}
			if tt.want == nil {
				wantError(t, err, tt.message)
			} else {
				wantText(t, strings.Join(warnings, "\n"), tt.message)
			}
		})
	}
}

func TestSelectQuartersIsBriefForManyAssets(t *testing.T) {
	coverage := coverageOf(spanning("WHOLE", "2025-01-01", "2025-03-31"))
	for i := range 500 {
		coverage[fmt.Sprint("S", i)] = nil
	}
	_, _, err := SelectQuarters(coverage, nil)
	if wantError(t, err, "S0 (has 0)", "and 492 more"); len(fmt.Sprint(err)) > 400 {
		t.Errorf("the message is too long: %v", err)
	}
}

func TestAStrayBarIsDroppedAndReported(t *testing.T) {
	s := steady(at("2025-07-07 09:30"), at("2025-07-07 16:00"), 5)
	s.Bars = append(s.Bars, Bar{at("2025-07-07 15:59"), 1, 1, 1, 1, 0})
	_, warnings, err := SelectQuarters(coverageOf(s), []Quarter{q3})
	if err != nil {
		t.Fatal(err)
	}
	wantText(t, strings.Join(warnings, "\n"), "dropped from A (1)")
}
