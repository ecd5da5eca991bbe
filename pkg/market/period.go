package market

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Quarter is a calendar quarter, counted from the first of the year 0, so that
// quarters compare and subtract as integers. Values from 1<<20 on stand for the
// other kinds of [Period].
type Quarter int

// Period is a month, a quarter, a half, a year or [All]. Periods of one
// [Length] compare and subtract as integers.
type Period = Quarter

// A period holds its place in lengths above these bits, and its count from the year 0 in them.
const countBits = 20

// All is the one period that holds every date.
const All Period = 4 << countBits

// Length is a kind of period.
type Length string

// The lengths of a period.
const (
	ByMonth   Length = "month"
	ByQuarter Length = "quarter"
	ByHalf    Length = "half"
	ByYear    Length = "year"
	Whole     Length = "all"
)

var (
	lengths  = []Length{ByQuarter, ByMonth, ByHalf, ByYear, Whole}
	monthsIn = map[Length]int{ByQuarter: 3, ByMonth: 1, ByHalf: 6, ByYear: 12}
)

// Noun returns what one period of this length is called.
func (l Length) Noun() string {
	switch l {
	case "":
		return string(ByQuarter)
	case ByHalf:
		return "half-year"
	case Whole:
		return "period"
	}
	return string(l)
}

// of returns the period of this length that holds a date.
func (l Length) of(d day) Period {
	if l == Whole {
		return All
	}
	year, month, _ := d.utc().Date()
	return Period(slices.Index(lengths, l)<<countBits + (12*year+int(month-1))/monthsIn[l])
}

// ParseQuarter reads a quarter such as "2025Q3" or "2025-q3".
func ParseQuarter(s string) (Quarter, error) {
	q, err := ParsePeriod(s)
	if err != nil || q.Length() != ByQuarter {
		return 0, fmt.Errorf("%q is not a quarter; write the year, Q and a number from 1 to 4, such as 2025Q3", s)
	}
	return q, nil
}

var periodText = regexp.MustCompile(`^([1-9]\d{3})(?:-?Q([1-4])|-?H([12])|-(0[1-9]|1[0-2]))?$`)

// ParsePeriod reads a period: "2025-07", "2025Q3", "2025H2", "2025" or "all".
func ParsePeriod(s string) (Period, error) {
	text := strings.ToUpper(strings.TrimSpace(s))
	if text == "ALL" {
		return All, nil
	}
	match := periodText.FindStringSubmatch(text)
	if match == nil {
		return 0, fmt.Errorf("%q is not a quarter or other period; write one such as 2025Q3, 2025-07, 2025H2 or 2025", s)
	}
	year, _ := strconv.Atoi(match[1])
	for i, l := range []Length{ByQuarter, ByHalf, ByMonth} {
		if n, err := strconv.Atoi(match[2+i]); err == nil {
			return l.of(date(year, time.Month(n*monthsIn[l]), 1)), nil
		}
	}
	return ByYear.of(date(year, time.January, 1)), nil
}

// ParsePeriods reads one period, or a range that includes both its ends, such as "2023Q1..2025Q4".
func ParsePeriods(s string) ([]Period, error) {
	from, to, isRange := strings.Cut(s, "..")
	if !isRange {
		to = from
	}
	first, err := ParsePeriod(from)
	if err != nil {
		return nil, err
	}
	last, err := ParsePeriod(to)
	switch {
	case err != nil:
		return nil, err
	case first.Length() != last.Length():
		return nil, fmt.Errorf("%q starts with a %s and ends with a %s; write both ends alike, as in 2023Q1..2025Q4", s, first.Length().Noun(), last.Length().Noun())
	case first > last:
		return nil, fmt.Errorf("%q runs backwards; write %s..%s", s, last, first)
	case last-first > lastQuarter-firstQuarter:
		return nil, fmt.Errorf("%q holds %d periods, more than any study can; check the years", s, last-first+1)
	}
	var periods []Period
	for q := first; q <= last; q++ {
		periods = append(periods, q)
	}
	return periods, nil
}

// Length returns the kind of period that q is.
func (q Quarter) Length() Length { return lengths[min(max(q, 0), All)>>countBits] }

// String gives the period as in "2025Q3", "2025-07", "2025H2", "2025" or "all".
func (q Quarter) String() string {
	switch year, month := q.year(), q.months()%12; q.Length() {
	case ByMonth:
		return fmt.Sprintf("%d-%02d", year, month+1)
	case ByHalf:
		return fmt.Sprintf("%dH%d", year, month/6+1)
	case ByYear:
		return strconv.Itoa(year)
	case Whole:
		return string(Whole)
	default:
		return fmt.Sprintf("%dQ%d", year, month/3+1)
	}
}

// Next returns the period after q.
func (q Quarter) Next() Quarter { return q + 1 }

// Before returns, latest first, enough of the periods before q to hold so many sessions.
func (q Quarter) Before(sessions int) (earlier []Period) {
	const fewestInAMonth = 13 // Taipei's and Shanghai's around their New Year
	for ; sessions > 0 && q != All && q.firstDay() > firstQuarter.firstDay(); sessions -= fewestInAMonth * monthsIn[q.Length()] {
		q--
		earlier = append(earlier, q)
	}
	return earlier
}

// Dates returns the first and the last date of the period, as in 2025-07-01.
func (q Quarter) Dates() (first, last string) {
	from, to := q.days()
	return from.String(), to.String()
}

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
		*q, err = ParsePeriod(string(text))
	}
	return err
}

// months counts the months from the year 0 to the start of q.
func (q Quarter) months() int { return int(q) % (1 << countBits) * monthsIn[q.Length()] }

func (q Quarter) year() int { return q.months() / 12 }

func (q Quarter) firstDay() day { return date(0, time.Month(q.months()+1), 1) }

func (q Quarter) days() (first, last day) {
	if q.Length() == Whole {
		return firstQuarter.firstDay(), lastQuarter.Next().firstDay() - 1
	}
	return q.firstDay(), q.Next().firstDay() - 1
}

// day is a date with no zone, counted from 1970-01-01.
type day int

const secondsPerDay = 24 * 60 * 60

func date(year int, month time.Month, d int) day {
	return utcDay(time.Date(year, month, d, 0, 0, 0, 0, time.UTC).Unix())
}

func utcDay(unix int64) day {
	if unix < 0 {
		unix -= secondsPerDay - 1
	}
	return day(unix / secondsPerDay)
}

func parseDay(s string) (day, bool) {
	t, err := time.Parse(time.DateOnly, s)
	return date(t.Date()), err == nil
}

func (d day) unix() int64 { return int64(d) * secondsPerDay }

func (d day) utc() time.Time { return time.Unix(d.unix(), 0).UTC() }

func (d day) String() string { return d.utc().Format(time.DateOnly) }

func (d day) weekday() time.Weekday { return d.utc().Weekday() }

func (d day) quarter() Quarter {
	year, month, _ := d.utc().Date()
	return Quarter(4*year + int(month-1)/3)
}
