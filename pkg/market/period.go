package market

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Timeframe is the length of a bar in minutes.
type Timeframe int

// Daily marks bars that each hold a whole session.
const Daily Timeframe = 1440

// ParseTimeframe reads a whole number of minutes, hours or days, up to one
// day: "15m", "15min", "1h", "1d".
func ParseTimeframe(s string) (Timeframe, error) {
	text := strings.TrimSpace(s)
	unit := strings.TrimLeft(text, "0123456789")
	n, err := strconv.Atoi(strings.TrimSuffix(text, unit))
	var minutes int
	switch strings.ToLower(unit) {
	case "m", "min":
		minutes = 1
	case "h":
		minutes = 60
	case "d":
		minutes = int(Daily)
	}
	if err != nil || minutes == 0 || n < 1 || n > int(Daily)/minutes {
		return 0, fmt.Errorf("%q is not a timeframe; write whole minutes or hours up to a day, such as 5m or 1h", s)
	}
	return Timeframe(n * minutes), nil
}

// String gives the timeframe in minutes, as in "60m".
func (t Timeframe) String() string { return strconv.Itoa(int(t)) + "m" }

// MarshalText implements [encoding.TextMarshaler]. The zero Timeframe is empty.
func (t Timeframe) MarshalText() ([]byte, error) {
	if t == 0 {
		return nil, nil
	}
	return []byte(t.String()), nil
}

// UnmarshalText implements [encoding.TextUnmarshaler].
func (t *Timeframe) UnmarshalText(text []byte) (err error) {
	if *t = 0; len(text) > 0 {
		*t, err = ParseTimeframe(string(text))
	}
	return err
}

func (t Timeframe) seconds() int64 { return 60 * int64(t) }

// Quarter is a calendar quarter, counted from the first of the year 0, so that
// quarters compare and subtract as integers.
type Quarter int

// ParseQuarter reads a quarter such as "2025Q3" or "2025-q3".
func ParseQuarter(s string) (Quarter, error) {
	y, n, _ := strings.Cut(strings.ToUpper(strings.TrimSpace(s)), "Q")
	y = strings.TrimSuffix(y, "-")
	year, err := strconv.Atoi(y)
	if err != nil || len(y) != 4 || year < 1000 || len(n) != 1 || n[0] < '1' || n[0] > '4' {
		return 0, fmt.Errorf("%q is not a quarter; write the year, Q and a number from 1 to 4, such as 2025Q3", s)
	}
	return Quarter(4*year + int(n[0]-'1')), nil
}

// String gives the quarter as in "2025Q3".
func (q Quarter) String() string { return fmt.Sprintf("%dQ%d", q.year(), q%4+1) }

// Next returns the quarter after q.
func (q Quarter) Next() Quarter { return q + 1 }

// MarshalText implements [encoding.TextMarshaler]. The zero Quarter is empty.
func (q Quarter) MarshalText() ([]byte, error) {
	if q == 0 {
		return nil, nil
	}
	return []byte(q.String()), nil
}

// UnmarshalText implements [encoding.TextUnmarshaler].
func (q *Quarter) UnmarshalText(text []byte) (err error) {
	if *q = 0; len(text) > 0 {
		*q, err = ParseQuarter(string(text))
	}
	return err
}

func (q Quarter) year() int { return int(q) / 4 }

func (q Quarter) firstDay() day { return date(q.year(), time.Month(q%4*3+1), 1) }

// day is a date with no zone, counted from 1970-01-01.
type day int

const secondsPerDay = 24 * 60 * 60

func date(year int, month time.Month, d int) day {
	return day(time.Date(year, month, d, 0, 0, 0, 0, time.UTC).Unix() / secondsPerDay)
}

func parseDay(s string) (day, bool) {
	t, err := time.Parse(time.DateOnly, s)
	return date(t.Date()), err == nil
}

func (d day) utc() time.Time { return time.Unix(int64(d)*secondsPerDay, 0).UTC() }

func (d day) String() string { return d.utc().Format(time.DateOnly) }

func (d day) weekday() time.Weekday { return d.utc().Weekday() }

func (d day) quarter() Quarter {
	year, month, _ := d.utc().Date()
	return Quarter(4*year + int(month-1)/3)
}
