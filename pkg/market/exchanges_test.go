package market

import (
	"cmp"
	"compress/gzip"
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// published returns the stretches of each session in an exchange's file.
func published(t *testing.T, mic string) (sessions [][]Session) {
	t.Helper()
	f := must(os.Open("testdata/exchanges/" + mic + ".csv.gz"))
	defer f.Close()
	for _, row := range must(csv.NewReader(must(gzip.NewReader(f))).ReadAll())[1:] {
		var times []int64
		for _, text := range row[1:] {
			if text != "" {
				times = append(times, must(time.Parse(time.RFC3339, text)).Unix())
			}
		}
		if mic == "BVMF" && row[0] > "2019-11" && time.Unix(times[1], 0).In(xnys.zone).IsDST() {
			times[1] -= hour
		}
		var stretches []Session
		for pair := range slices.Chunk(times, 2) {
			stretches = append(stretches, Session{pair[0], pair[1]})
		}
		sessions = append(sessions, stretches)
	}
	return sessions
}

// trading returns steady bars over the stretches, and the times at which they end.
func trading(asset string, tf Timeframe, stretches ...Session) (s Series, ends []int64) {
	s = Series{Asset: asset, Interval: tf}
	for _, stretch := range stretches {
		for _, b := range steady(stretch.Open, stretch.Close, tf).Bars {
			s.Bars, ends = append(s.Bars, b), append(ends, min(b.Time+tf.seconds(), stretch.Close))
		}
	}
	return s, ends
}

func timesOf(s Series) (times []int64) {
	for _, b := range s.Bars {
		times = append(times, b.Time)
	}
	return times
}

func TestExchangesMatchPublishedSessions(t *testing.T) {
	sharing := map[string]string{"XSHE": "XSHG", "XNSE": "XBOM"}
	for mic := range strings.FieldsSeq("XLON XETR XPAR XAMS XSWX XTSE XTKS XHKG XSHG XSHE XKRX XTAI XNSE XBOM XASX BVMF") {
		t.Run(mic, func(t *testing.T) {
			cal, sessions := must(NewCalendar(CalendarSpec{Name: mic})), published(t, cmp.Or(sharing[mic], mic))
			stretches := slices.Concat(sessions...)
			s, _ := trading("A", 5, stretches...)
			// A stray bar at every lunch, and before every regular open, must be dropped.
			noisy := Series{Asset: "A", Interval: 5, Bars: slices.Clone(s.Bars)}
			for _, day := range sessions {
				if regular, ok := cal.SessionAt(day[0].Open); ok {
					noisy.Bars = append(noisy.Bars, Bar{regular.Open - 300, 1, 1, 1, 1, 1})
				}
				if len(day) > 1 {
					noisy.Bars = append(noisy.Bars, Bar{day[0].Close, 1, 1, 1, 1, 1})
				}
			}
			slices.SortFunc(noisy.Bars, func(a, b Bar) int { return cmp.Compare(a.Time, b.Time) })
			p, report, err := Impute([]Series{noisy}, All, cal, ImputeParams{})
			if err != nil {
				t.Fatal(err)
			}
			if !slices.Equal(p.Times, timesOf(s)) || report.Assets[0].Filled.Total() > 0 || report.Sessions != len(sessions) {
				t.Fatalf("%d bars in %d sessions, %+v imputed; want %d in %d", len(p.Times), report.Sessions, report.Assets[0].Filled, len(s.Bars), len(sessions))
			}
			hours, ends := trading("A", 60, stretches...)
			if hourly := must(p.Aggregate(60)); !slices.Equal(hourly.Times, timesOf(hours)) || !slices.Equal(hourly.Ends, ends) {
				t.Errorf("hourly bars do not start and end with the stretches")
			}
			daily := must(p.Aggregate(Daily))
			for k, day := range sessions {
				if daily.Times[k] != day[0].Open || daily.End(k) != day[len(day)-1].Close {
					t.Fatalf("the session of %s runs to %s", cal.clock(daily.Times[k]), cal.clock(daily.End(k)))
				}
			}
			// Were the regular hours too long, the bars would shorten most days.
			if len(report.Irregular) > 25 && mic != "BVMF" {
				t.Errorf("%d sessions are irregular: %v", len(report.Irregular), report.Irregular[:5])
			}
		})
	}
}

func TestSaoPauloFollowsNewYork(t *testing.T) {
	// The days on which B3 changed its close, from its notices in the press.
	cal := must(NewCalendar(CalendarSpec{Name: "BVMF"}))
	for date, want := range map[string]int{
		"2017-10-13": 17, "2017-10-16": 18, "2018-03-09": 18, "2018-03-12": 17, "2022-03-11": 18, "2022-03-14": 17,
		"2024-11-01": 17, "2024-11-04": 18, "2025-03-07": 18, "2025-03-10": 17, "2025-11-03": 18,
	} {
		s, _ := cal.SessionAt(utc(date + " 16:00"))
		if got := time.Unix(s.Close, 0).In(cal.zone).Hour(); got != want {
			t.Errorf("%s closes at %d, want %d", date, got, want)
		}
	}
}

func TestMinutesLeaveOutBreaksAndFollowThePeriod(t *testing.T) {
	tokyo := must(NewCalendar(CalendarSpec{Name: "xtks"}))
	if before, after := tokyo.MinutesIn(must(ParsePeriod("2024Q3"))), tokyo.MinutesIn(q3); before != 300 || after != 330 {
		t.Errorf("Tokyo trades for %d and then %d minutes, want 300 and 330", before, after)
	}
}

func TestBreaksOfACustomCalendar(t *testing.T) {
	cal := must(NewCalendar(CalendarSpec{Zone: "UTC", Open: "21:00", Close: "15:00", Breaks: []string{"23:00-09:00", "10:15-10:30"}}))
	s, _ := cal.SessionAt(utc("2025-07-08 03:00"))
	want := []Session{
		{utc("2025-07-07 21:00"), utc("2025-07-07 23:00")},
		{utc("2025-07-08 09:00"), utc("2025-07-08 10:15")},
		{utc("2025-07-08 10:30"), utc("2025-07-08 15:00")},
	}
	if got := cal.Stretches(s); !slices.Equal(got, want) {
		t.Errorf("stretches are %v, want %v", got, want)
	}
}

func TestCurrenciesTradeFromSundayToFriday(t *testing.T) {
	cal := must(NewCalendar(CalendarSpec{Name: "24x5"}))
	p, report, err := Impute([]Series{steady(at("2025-07-05 00:00"), at("2025-07-13 00:00"), 60)}, q3, cal, ImputeParams{})
	if err != nil {
		t.Fatal(err)
	}
	if len(p.Times) != 120 || p.Times[0] != at("2025-07-06 17:00") || report.Sessions != 5 || cal.Date(p.Times[0]) != "2025-07-07" {
		t.Errorf("%d bars in %d sessions from %s", len(p.Times), report.Sessions, cal.clock(p.Times[0]))
	}
}

func TestOnlyWhatAllAssetsShowChangesASession(t *testing.T) {
	cal := must(NewCalendar(CalendarSpec{Name: "XLON"}))
	hours := func(day int, from, to string) Session {
		return Session{utc(fmt.Sprintf("2025-12-%02d %s", day, from)), utc(fmt.Sprintf("2025-12-%02d %s", day, to))}
	}
	full := func(day int) Session { return hours(day, "08:00", "16:30") }
	// The 6th and 13th are Saturdays.
	a, _ := trading("A", 30, full(5), full(6), hours(8, "08:30", "12:30"), full(10), full(13), full(15))
	b, _ := trading("B", 30, full(5), full(6), hours(8, "09:00", "12:00"), hours(10, "08:00", "12:00"), full(15))
	c, _ := trading("C", 30, full(5), hours(8, "08:30", "12:30"), full(10), full(15))
	p, report, err := Impute([]Series{a, b, c}, q3+1, cal, ImputeParams{})
	if err != nil {
		t.Fatal(err)
	}
	if want := []string{"2025-12-06 08:00–16:30", "2025-12-08 08:30–12:30"}; !slices.Equal(report.Irregular, want) || report.Sessions != 5 {
		t.Errorf("%d sessions, irregular: %v, want 5 and %v", report.Sessions, report.Irregular, want)
	}
	for i, want := range []int{0, 2 + 9, 17} {
		if got := report.Assets[i].Filled.Total(); got != want {
			t.Errorf("%s has %d bars imputed, want %d", p.Assets[i], got, want)
		}
	}
	if hourly := must(p.Aggregate(60)); !slices.Contains(hourly.Times, utc("2025-12-08 09:00")) {
		t.Error("a start half an hour late moved the day's hourly bars")
	}
}

func TestHourlyBarsThatFollowTheClock(t *testing.T) {
	s, ends := trading("A", 60,
		Session{at("2025-07-07 09:30"), at("2025-07-07 10:00")}, Session{at("2025-07-07 10:00"), at("2025-07-07 16:00")},
		Session{at("2025-07-08 09:30"), at("2025-07-08 10:00")}, Session{at("2025-07-08 10:00"), at("2025-07-08 16:00")})
	p, report := mustImpute(t, s)
	if hourly := must(p.Aggregate(60)); !slices.Equal(hourly.Times, timesOf(s)) || !slices.Equal(hourly.Ends, ends) || report.Assets[0].Filled.Total() > 0 {
		t.Errorf("the grid is %v, want %v", hourly.Times, timesOf(s))
	}
	_, _, err := Impute([]Series{s, walks(1, 60, twoWeeks)[0]}, q3, xnys, ImputeParams{})
	wantError(t, err, "A and S0 cover different times")
}

func TestZonesIgnoreTheMachine(t *testing.T) {
	// A database in which New York keeps Tokyo's time.
	dir := t.TempDir()
	tokyo := must(must(zones()).Open("Asia/Tokyo"))
	defer tokyo.Close()
	if err := os.Mkdir(filepath.Join(dir, "America"), 0o700); err != nil {
		t.Fatal(err)
	}
	doctored := must(os.Create(filepath.Join(dir, newYork)))
	defer doctored.Close()
	must(doctored.ReadFrom(tokyo))
	t.Setenv("ZONEINFO", dir)
	if got := time.Unix(utc("2025-07-07 13:30"), 0).In(must(LoadZone(newYork))).Format("15:04"); got != "09:30" {
		t.Errorf("13:30 UTC is %s in New York", got)
	}
	for _, name := range []string{"", "Local", "America", "../UTC"} {
		_, err := LoadZone(name)
		wantError(t, err, "unknown time zone")
	}
}
