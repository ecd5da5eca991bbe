package align

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
)

func calendar(t testing.TB, name string) *market.Calendar {
	t.Helper()
	cal, err := market.NewCalendar(market.CalendarSpec{Name: name})
	if err != nil {
		t.Fatal(err)
	}
	return cal
}

// july returns the times of the first four sessions of July 2025. In New York,
// the 3rd closes at 13:00 and the next session is Monday the 7th.
func july(t *testing.T, cal *market.Calendar, tf market.Timeframe) (*market.Panel, market.Quarter) {
	t.Helper()
	q, _ := market.ParseQuarter("2025Q3")
	sessions, err := cal.Sessions(q)
	if err != nil {
		t.Fatal(err)
	}
	p := &market.Panel{Assets: []string{"A"}, Interval: tf}
	for _, session := range sessions[:4] {
		for _, b := range barsOf(session, tf, cal) {
			p.Times, p.Ends, p.SessionOpen = append(p.Times, b.open), append(p.Ends, b.end), append(p.SessionOpen, session.Open)
		}
	}
	return p, q
}

// file takes rows such as "07-01 09:30=1" on the market's clock.
func file(rows string, declared Reading, cal *market.Calendar) (*File, error) {
	text := "time,asset,value\n"
	for row := range strings.SplitSeq(rows, ", ") {
		text += "2025-" + strings.Replace(row, "=", ",A,", 1) + "\n"
	}
	return Read("s.csv", strings.NewReader(text), barfile.Options{Timezone: cal.Location().String()}, declared, 0, cal)
}

func TestAValueHoldsFromTheFirstCloseAtWhichItIsKnown(t *testing.T) {
	// Worked by hand. want lists the closes, by day and time, that have a value.
	for _, tt := range []struct {
		name, market, rows string
		declared           Reading
		tf                 market.Timeframe
		want               string
	}{
		{"its own bars, with a hole", "", "07-01 09:30=1, 07-01 10:30=2, 07-01 11:30=, 07-01 14:30=3", Reading{}, 60, "1 10:30=1, 1 11:30=2, 1 15:30=3"},
		{"longer bars are not used before their close", "", "07-01 09:30=1, 07-01 10:30=2", Reading{}, 30, "1 10:30=1, 1 11:00=1, 1 11:30=2, 1 12:00=2"},
		{"hours on the clock", "", "07-01 10:00=1, 07-01 11:00=2", Reading{}, 30, "1 11:00=1, 1 11:30=1, 1 12:00=2, 1 12:30=2"},
		{"shorter bars give their latest", "", "07-01 09:30=1, 07-01 10:00=2, 07-01 10:30=3, 07-01 11:00=4", Reading{}, 60, "1 10:30=2, 1 11:30=4"},
		{"a session cuts its last bar short", "", "07-03 11:30=1, 07-03 12:30=2", Reading{}, 30, "3 12:30=1, 3 13:00=2, 7 10:00=2"},
		{"dates on intraday bars", "", "06-30=1, 07-02=2", Reading{}, 195, "1 12:45=1, 2 16:00=2, 3 12:45=2"},
		{"one row a day is daily", "", "07-01 09:30=1, 07-02 09:30=", Reading{}, 195, "1 16:00=1, 2 12:45=1"},
		{"unless it is declared", "", "07-01 09:30=1, 07-02 09:30=", Reading{Timeframe: 5}, 195, "1 12:45=1"},
		{"dates on daily bars", "", "06-30=9, 07-01=1, 07-02=2, 07-04=9", Reading{}, market.Daily, "1 16:00=1, 2 16:00=2"},
		{"a month's end, held", "", "06-30=1", Reading{MaxAge: "3d"}, market.Daily, "1 16:00=1, 2 16:00=1"},
		{"news at a close and just after", "", "07-01 10:30=1, 07-01 14:30:01=2", Reading{Known: true, MaxAge: "2h"}, 60, "1 10:30=1, 1 11:30=1, 1 15:30=2, 1 16:00=2"},
		{"news on a holiday", "", "07-04 12:00=1", Reading{Known: true}, market.Daily, "7 16:00=1"},
		{"news from the period before", "", "01-02 12:00=9, 06-27 12:00=1", Reading{Known: true, MaxAge: "3d"}, market.Daily, "1 16:00=1"},
		{"stale news", "", "01-02 12:00=9", Reading{Known: true, MaxAge: "3d"}, market.Daily, ""},
		{"a known date waits for its end", "", "07-01=1", Reading{Known: true}, market.Daily, "2 16:00=1"},
		{"and for its end in the signal's zone", "24x7", "07-01=1", Reading{Known: true, MaxAge: "1h", Zone: "America/New_York"}, 60, "2 04:00=1"},
		{"or on the market, if that is later", "24x7", "07-01=1", Reading{Known: true, MaxAge: "1h", Zone: "UTC+9"}, 60, "2 00:00=1"},
		{"a break ends a bar", "XTKS", "07-01 10:00=1, 07-01 11:00=2", Reading{}, 30, "1 11:00=1, 1 11:30=2, 1 13:00=2"},
		{"a date east of UTC", "XASX", "07-02=1", Reading{}, market.Daily, "2 16:00=1"},
	} {
		cal := calendar(t, cmp.Or(tt.market, "XNYS"))
		bars, q := july(t, cal, tt.tf)
		f, err := file(tt.rows, tt.declared, cal)
		if err != nil {
			t.Errorf("%s: %v", tt.name, err)
			continue
		}
		stored, err := f.Rows.Near(q).MarshalBinary()
		var rows Rows
		if err := cmp.Or(err, rows.UnmarshalBinary(stored)); err != nil {
			t.Fatal(err)
		}
		values, _ := f.Reading.Lay(rows, bars, cal)
		var got []string
		for k, v := range values[0] {
			if !math.IsNaN(v) {
				got = append(got, fmt.Sprintf("%s=%g", time.Unix(bars.End(k), 0).In(cal.Location()).Format("2 15:04"), v))
			}
		}
		if got := strings.Join(got, ", "); got != tt.want {
			t.Errorf("%s:\n got %s\nwant %s", tt.name, got, tt.want)
		}
	}
}

func TestTimesThatNameNoBarsAreReported(t *testing.T) {
	cal := calendar(t, "XNYS")
	for rows, want := range map[string]string{
		"07-01 16:00=1, 07-02 16:00=2":                               "no time lies in a session",
		"07-01 09:41=1, 07-01 09:58=2, 07-01 13:07=3, 07-01 13:09=4": "not evenly spaced",
		"07-01 15:50=1, 07-01 15:55=2, 07-01 16:00=3":                "1 of 3 times lie outside the sessions, the first at 2025-07-01T20:00:00Z",
	} {
		f, err := file(rows, Reading{}, cal)
		if err == nil {
			err = fmt.Errorf("%s", f.Notes)
		}
		if !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "stamp: known") {
			t.Errorf("%s: got %v, want %q", rows, err, want)
		}
	}
}

func TestSessionsOfLongerBarsAreReported(t *testing.T) {
	const short = "07-01 09:30=1, 07-01 09:35=2, 07-01 09:40=3, 07-01 09:45=4, 07-01 09:50=5, "
	for rest, want := range map[string]bool{
		"07-02 09:30=1, 07-02 10:30=2, 07-03 09:30=3, 07-03 10:30=4": true,
		"07-02 09:30=1, 07-03 09:30=2":                               true,
		"07-02 09:30=1, 07-02 09:35=2, 07-02 10:30=3, 07-03 09:30=4": false, // a hole and a stray row
	} {
		f, err := file(short+rest, Reading{}, calendar(t, "XNYS"))
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Contains(fmt.Sprint(f.Notes), "read as 5m bars, but in"); got != want {
			t.Errorf("%s: got the notes %q", rest, f.Notes)
		}
	}
}
