package market

import (
	"encoding/json"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

func TestNewYorkMatchesPublishedClosures(t *testing.T) {
	for line := range strings.Lines(string(must(os.ReadFile("testdata/xnys.txt")))) {
		if line[0] == '#' {
			continue
		}
		want := strings.Fields(line)
		year := must(strconv.Atoi(want[0]))
		got := want[:1:1]
		for d := time.Date(year, 1, 1, 12, 0, 0, 0, xnys.Location()); d.Year() == year; d = d.AddDate(0, 0, 1) {
			s, open := xnys.SessionAt(d.Unix())
			switch weekend := d.Weekday() == time.Saturday || d.Weekday() == time.Sunday; {
			case open == weekend:
				got = append(got, d.Format("1/2"))
			case open && s.Close == d.Unix()+3600:
				got = append(got, d.Format("1/2*"))
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("closures:\n got %v\nwant %v", got, want)
		}
	}
}

func TestSessionAt(t *testing.T) {
	london := CalendarSpec{
		Name: "custom", Zone: "Europe/London", Open: "08:00", Close: "16:30",
		Holidays: []string{"2025-12-26"}, HalfDays: []string{"2025-12-24 12:30"},
	}
	futures := CalendarSpec{Name: "custom", Zone: "America/Chicago", Open: "17:00", Close: "16:00"}
	riyadh := CalendarSpec{Name: "custom", Zone: "Asia/Riyadh", Open: "10:00", Close: "15:00", Weekdays: []string{"Sun", "monday"}}
	for _, tt := range []struct {
		name              string
		spec              CalendarSpec
		time, open, close string // in UTC
	}{
		{"winter time", DefaultCalendar(), "2025-03-07 14:30", "2025-03-07 14:30", "2025-03-07 21:00"},
		{"summer time", DefaultCalendar(), "2025-03-10 19:59", "2025-03-10 13:30", "2025-03-10 20:00"},
		{"summer time began in April until 2006", DefaultCalendar(), "2006-03-20 15:00", "2006-03-20 14:30", "2006-03-20 21:00"},
		{"before the open", DefaultCalendar(), "2025-03-07 14:29", "", ""},
		{"at the close", DefaultCalendar(), "2025-03-10 20:00", "", ""},
		{"before the calendar", DefaultCalendar(), "1999-03-10 16:00", "", ""},
		{"an added holiday", CalendarSpec{Name: "XNAS", Holidays: []string{"2025-03-10"}}, "2025-03-10 16:00", "", ""},
		{"round the clock", CalendarSpec{Name: "24x7"}, "2025-03-09 23:59", "2025-03-09 00:00", "2025-03-10 00:00"},
		{"a 23-hour day", CalendarSpec{Name: "24x7", Zone: "America/New_York"}, "2025-03-09 12:00", "2025-03-09 05:00", "2025-03-10 04:00"},
		{"own hours", london, "2025-07-04 07:00", "2025-07-04 07:00", "2025-07-04 15:30"},
		{"own half day", london, "2025-12-24 09:00", "2025-12-24 08:00", "2025-12-24 12:30"},
		{"own holiday", london, "2025-12-26 09:00", "", ""},
		{"own weekday", riyadh, "2025-07-06 08:00", "2025-07-06 07:00", "2025-07-06 12:00"},
		{"own weekend", riyadh, "2025-07-11 08:00", "", ""},
		{"Sunday evening opens Monday", futures, "2025-07-06 23:00", "2025-07-06 22:00", "2025-07-07 21:00"},
		{"an evening opens the next quarter", futures, "2025-06-30 22:00", "2025-06-30 22:00", "2025-07-01 21:00"},
		{"Friday evening opens nothing", futures, "2025-07-11 23:00", "", ""},
	} {
		var want Session
		if tt.open != "" {
			want = Session{utc(tt.open), utc(tt.close)}
		}
		if got, ok := must(NewCalendar(tt.spec)).SessionAt(utc(tt.time)); got != want || ok != (tt.open != "") {
			t.Errorf("%s: SessionAt = %v, %v, want %v", tt.name, got, ok, want)
		}
	}
	if got := must(NewCalendar(futures)).SessionMinutes(); got != 23*60 {
		t.Errorf("17:00 to 16:00 lasts %d minutes, want 23 hours", got)
	}
}

func TestSessionsOutsideTheSpan(t *testing.T) {
	for _, q := range []string{"1999Q4", "2031Q1"} {
		_, err := xnys.Sessions(must(ParseQuarter(q)))
		wantError(t, err, q, "2000 to 2030", "custom")
	}
}

func TestCalendarSpecErrors(t *testing.T) {
	for want, spec := range map[string]CalendarSpec{
		`name is "XMOS"`:                     {Name: "XMOS"},
		`breaks holds "noon"`:                {Name: "XNYS", Breaks: []string{"noon"}},
		`breaks holds "15:00-17:00"`:         {Name: "XNYS", Breaks: []string{"15:00-17:00"}},
		`breaks holds "10:00-10:30"`:         {Name: "XNYS", Breaks: []string{"12:00-13:00", "10:00-10:30"}},
		"name is custom, which needs":        {Name: "custom", Zone: "UTC"},
		`zone is "London"`:                   {Name: "XNYS", Zone: "London"},
		"New York's holidays":                {Name: "XNYS", Zone: "Europe/London"},
		`zone is "Local"`:                    {Name: "XNYS", Zone: "Local"},
		`open is "9.30"`:                     {Name: "XNYS", Open: "9.30"},
		`close is "25:00"`:                   {Name: "XNYS", Close: "25:00"},
		`weekdays holds "Mon-Fri"`:           {Name: "XNYS", Weekdays: []string{"Mon-Fri"}},
		`holidays holds "2025-02-30"`:        {Name: "XNYS", Holidays: []string{"2025-02-30"}},
		`half_days holds "2025-12-24"`:       {Name: "XNYS", HalfDays: []string{"2025-12-24"}},
		`half_days holds "2025-12-24 01:00"`: {Name: "XNYS", HalfDays: []string{"2025-12-24 01:00"}},
	} {
		wantError(t, spec.Validate(), want)
	}
}

func TestParseTimeframe(t *testing.T) {
	for text, want := range map[string]Timeframe{
		"5m": 5, "15min": 15, "1H": 60, "1d": Daily,
		"": 0, "5": 0, "m": 0, "0m": 0, "-5m": 0, "1.5h": 0, "30s": 0, "25h": 0, "307445734561825861h": 0,
	} {
		if got, err := ParseTimeframe(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("ParseTimeframe(%q) = %v, %v, want %v", text, got, err, want)
		}
	}
}

func TestParseQuarter(t *testing.T) {
	if got := must(ParseQuarter("2025-q4")).Next().String(); got != "2026Q1" {
		t.Errorf("the quarter after 2025Q4 is %s", got)
	}
	for _, text := range []string{"", "2025", "2025Q0", "2025Q5", "25Q1", "Q12025", "2025Q11", "+025Q1"} {
		_, err := ParseQuarter(text)
		wantError(t, err, "such as 2025Q3")
	}
}

func TestPeriodsSurviveJSON(t *testing.T) {
	const text = `{"":"","2025Q3":"60m"}`
	var m map[Quarter]Timeframe
	if err := json.Unmarshal([]byte(text), &m); err != nil || m[q3] != 60 || string(must(json.Marshal(m))) != text {
		t.Errorf("%s read as %v, %v", text, m, err)
	}
}
