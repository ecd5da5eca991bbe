package survey

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/study"
)

// listings returns a reading of daily bars on every weekday, given as "ASSET FROM TO".
func listings(t *testing.T, lives ...string) *reading {
	t.Helper()
	cal, err := market.NewCalendar(market.CalendarSpec{Name: "XLON"})
	if err != nil {
		t.Fatal(err)
	}
	r := &reading{calendar: cal, assets: map[string]*asset{}}
	for _, life := range lives {
		f := strings.Fields(life)
		s := market.Series{Asset: f[0], Interval: market.Daily}
		for d, _ := time.Parse(time.DateOnly, f[1]); d.Format(time.DateOnly) <= f[2]; d = d.AddDate(0, 0, 1) {
			if d.Weekday()%6 != 0 {
				s.Bars = append(s.Bars, market.Bar{Time: d.Unix(), Open: 1, High: 1, Low: 1, Close: 1})
			}
		}
		r.assets[s.Asset] = &asset{name: s.Asset}
		r.assets[s.Asset].measure(s, cal)
	}
	return r
}

// designed returns the outline of the design and its notes, or the refusal.
func designed(t *testing.T, r *reading, settings ...string) (outline, said string) {
	t.Helper()
	s := study.Default()
	for _, setting := range settings {
		key, value, _ := strings.Cut(setting, "=")
		if err := s.Set("test", key, value); err != nil {
			t.Fatal(err)
		}
	}
	s, notes, err := r.design(s)
	if err != nil {
		return "refused", err.Error()
	}
	outline = fmt.Sprint(s.Timeframes, s.FoFR, s.Cells())
	for _, q := range s.Quarters {
		outline += fmt.Sprintf(" %s:%s/%s", q, strings.Join(s.In(q).Assets, ""), strings.Join(s.TradedIn(q), ""))
	}
	return outline, strings.Join(notes, "\n")
}

// A horizon of 10 days is half a month, a sixth of a quarter and a thirteenth of a half-year.
func TestShortPeriodsAreSaidToCutHolds(t *testing.T) {
	r := listings(t, "A 2023-01-01 2024-12-31", "B 2023-01-01 2024-12-31", "C 2023-01-01 2024-12-31")
	for period, want := range map[string]bool{"month": true, "quarter": true, "half": false} {
		if _, said := designed(t, r, "fits=false", "period="+period); strings.Contains(said, "understated") != want {
			t.Errorf("%s: got %q", period, said)
		}
	}
}

func TestDesigns(t *testing.T) {
	steady := []string{"A 2021-01-01 2024-12-31", "B 2021-01-01 2024-12-31", "C 2021-01-01 2024-12-31"}
	survivors := listings(t, steady...)
	changing := listings(t, append(steady, "D 2022-09-01 2024-12-31", "E 2021-01-01 2023-02-10")...)
	members := filepath.Join(t.TempDir(), "members.csv")
	if err := os.WriteFile(members, []byte("\ufeffAsset,to,from\nA,,\nB,,\nC,,\nD,2024-03-01,2023-01-01\nZ,,\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, tt := range []struct {
		reading           *reading
		settings          string
		want, said, never string
	}{
		{survivors, "", "[1d] {20 10} 36 2021:ABC/ABC 2022:ABC/ABC 2023:ABC/ABC 2024:ABC/ABC", "survivorship", ""},
		{survivors, "from=2023-06-01", "[1d] {20 10} 9 all:ABC/ABC", "timeframes=1d, period=all, fofr.window_days=20, fofr.horizon_days=10", "survivorship"},
		{survivors, "quarters=2024H1..2024H2 fofr.horizon_days=20", "[1d] {20 20} 18 2024H1:ABC/ABC 2024H2:ABC/ABC", "", "horizon_days="},
		{survivors, "period=year from=2023-12-01", "[1d] {20 10} 9 2024:ABC/ABC", "2023 is left out: only 21", ""},
		{survivors, "period=month", "refused", "can be estimated: --period quarter", ""},
		{survivors, "period=month from=2024-12-01 fits=false", "[1d] {20 10} 0 2024-12:ABC/ABC", "", ""},
		{survivors, "quarters=2024-02", "refused", "--set fits=false", ""},
		// 65 weekdays less 2 for the embedding and 21 anchors leave 42.
		{survivors, "quarters=2024Q1 fofr.window_days=36", "refused", "can be estimated: --set fofr.window_days=32 --set fofr.horizon_days=9", ""},
		{survivors, "timeframes=5m fofr.horizon_days=2", "refused", "--timeframes 1d --period year --set fofr.window_days=20 --set fofr.horizon_days=5", ""},
		// D has 65 of these 74 sessions, and a window of 35 needs 68.
		{changing, "universe=changing period=all from=2022-08-19 to=2022-11-30", "[1d] {20 10} 15 all:ABCDE/ABCDE", "", ""},
		{changing, "universe=changing period=all from=2022-08-19 to=2022-11-30 fofr.window_days=35", "[1d] {35 10} 12 all:ABCE/ABCDE", "", ""},
		{changing, "", "refused", "`universe: changing`", ""},
		{changing, "universe=changing", "[1d] {20 10} 48 2021:ABCE/ABCE 2022:ABCE/ABCDE 2023:ABCD/ABCDE 2024:ABCD/ABCD", "", "survivorship"},
		{changing, "universe.file=" + members, "[1d] {20 10} 39 2021:ABC/ABC 2022:ABC/ABC 2023:ABCD/ABCD 2024:ABC/ABCD", "no bars of these members: Z", "no asset leaves"},
	} {
		got, said := designed(t, tt.reading, strings.Fields(tt.settings)...)
		if got != tt.want || !strings.Contains(said, tt.said) || tt.never != "" && strings.Contains(said, tt.never) {
			t.Errorf("%q:\n got %s\nwant %s\nsaid %s", tt.settings, got, tt.want, said)
		}
	}
}

func TestBadMembers(t *testing.T) {
	for text, want := range map[string]string{
		"":                                       ":1: no column is named asset",
		"asset,from,to\n":                        "lists no members",
		"asset,from,to\nA,2020-01-01\n":          "line 2",
		"asset,from,to\nA,,\nB,02/03/2020,\n":    `:3: from is "02/03/2020"`,
		"asset,from,to\nA,2021-01-01,2020-01-01": ":2: from is 2021-01-01, which is after to",
		"asset,from,to\n,2021-01-01,":            ":2: asset is empty",
	} {
		path := filepath.Join(t.TempDir(), "members.csv")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := readMembers(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
}
