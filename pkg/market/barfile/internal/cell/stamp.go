package cell

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/topogrid/topogrid/pkg/market"
)

// Day is the length of a day in seconds.
const Day = 24 * 60 * 60

// A Kind says how much a stamp tells.
type Kind uint8

// The kinds of stamp, from the least telling to the most.
const (
	Invalid Kind = iota
	Date         // a day with no time
	Rounded      // an epoch that a spreadsheet may have cut short, such as 1.64E+12
	Wall         // a day and time with no zone
	Instant      // an epoch, or a day and time with an offset
)

// A Stamp is a point in time as a file writes it.
type Stamp struct {
	// Clock is the written day and time in seconds since 1970, as if in UTC.
	// While Loose is set, it holds only the time of day.
	Clock int64
	// Micros is how much later the written time is than Clock, its nearest second.
	Micros int32
	Loose  LooseDate
	Offset int16 // minutes east of UTC
	Kind   Kind
}

// A Parser reads stamps. Most rows differ from the last in their hour and minute
// alone, so it remembers the rest.
type Parser struct {
	// Epoch1904 says that spreadsheet serial numbers count from 1904.
	Epoch1904 bool

	text string
	date Stamp
	// If base is valid, it is the stamp written head + "00:00" + tail.
	head, tail string
	base       Stamp
}

// Stamp reads an epoch of any unit, a spreadsheet's serial number, or a date
// with an optional time and offset. Its Kind is Invalid if s is none of these.
func (p *Parser) Stamp(s string) Stamp {
	if n := len(p.head); p.base.Kind != Invalid && len(s) == n+len("00:00")+len(p.tail) {
		if seconds, ok := hourAndMinute(s[n:]); ok && s[:n] == p.head && s[n+len("00:00"):] == p.tail {
			stamp := p.base
			stamp.Clock += seconds
			return stamp
		}
	}
	return p.read(s)
}

// hourAndMinute reads the 09:30 that s starts with.
func hourAndMinute(s string) (seconds int64, ok bool) {
	if len(s) < len("00:00") {
		return 0, false
	}
	a, b, c, d := int64(s[0]-'0'), int64(s[1]-'0'), int64(s[3]-'0'), int64(s[4]-'0')
	return (10*a+b)*3600 + (10*c+d)*60, s[2] == ':' && b <= 9 && 10*a+b < 24 && c < 6 && d <= 9
}

func (p *Parser) read(s string) Stamp {
	n := len(p.text)
	if n == 0 || !strings.HasPrefix(s, p.text) || len(s) > n && s[n] != ' ' && s[n] != 'T' {
		if stamp := p.numeric(s); stamp.Kind != Invalid {
			return stamp
		}
		date, rest := cutDate(s)
		if date.Kind == Invalid {
			if folded := norm.NFKC.String(s); folded != s {
				return p.Stamp(folded)
			}
			return Stamp{}
		}
		n = len(s) - len(rest)
		p.text, p.date = s[:n], date
	}
	if n == len(s) {
		return p.date
	}
	if s[n]-'0' <= 9 {
		return Stamp{}
	}
	clock := s[n+1:]
	for clock != "" && (clock[0] == ' ' || clock[0] == '-') {
		clock = clock[1:]
	}
	stamp := p.date.At(clock)
	// After PM or a zone's name, the hour means more than itself.
	if seconds, ok := hourAndMinute(clock); ok && strings.TrimLeft(clock, "0123456789:.+- Z") == "" {
		p.head, p.tail, p.base = s[:len(s)-len(clock)], clock[len("00:00"):], stamp
		p.base.Clock -= seconds
	}
	return stamp
}

// At returns the stamp's day at a time written as 9:30, 09:30:00.000-04:00,
// 9:30 AM, 093000, 930 or a spreadsheet's fraction of a day.
func (s Stamp) At(clock string) Stamp {
	seconds, micros, rest, ok := cutClock(clock)
	var offset int16
	if ok && rest != "" {
		if offset, ok = Offset(rest); !ok && s.Loose == (LooseDate{}) {
			offset, ok = zoneOffset(clock, rest, s.midnight()+seconds)
		}
	}
	if !ok || s.Kind == Invalid {
		if folded := noDay.ReplaceAllString(norm.NFKC.String(clock), ""); folded != clock {
			return s.At(folded)
		}
		return Stamp{}
	}
	s.Clock, s.Micros = s.midnight()+seconds, micros
	if s.Kind, s.Offset = Wall, offset; rest != "" {
		s.Kind = Instant
	}
	return s
}

// noDay matches the date that spreadsheets, R and pandas put before a mere time of day.
var noDay = regexp.MustCompile(`^(1899-12-3[01]|12/3[01]/1899|3[01][./]12[./]1899|1900-01-01|1970-01-01|0 days)[ T]`)

// OnNoDay reports whether s is a time of day behind a date that stands for none.
func OnNoDay(s string) bool { return noDay.MatchString(s) }

func (s Stamp) midnight() int64 { return s.Clock - (s.Clock%Day+Day)%Day }

var (
	zoneName = regexp.MustCompile(`^([A-Za-z]+(/[-\w]+){1,2}|[A-Z][a-z]{4,}|MET)$`)
	zones    sync.Map // by name
)

// zoneOffset reads the end of a clock as a zone's name, such as US/Eastern, or
// as an offset that has the name in brackets. Rest is that end in any case.
func zoneOffset(clock, rest string, reading int64) (int16, bool) {
	if offset, _, ok := strings.Cut(rest, "["); ok {
		return Offset(offset)
	}
	name := clock[max(0, len(clock)-len(rest)):]
	if name == "ET" {
		name = "America/New_York"
	}
	zone, ok := zones.Load(name)
	if !ok {
		if !zoneName.MatchString(name) {
			return 0, false
		}
		var err error
		if zone, err = market.LoadZone(name); err != nil {
			return 0, false
		}
		zones.Store(strings.Clone(name), zone)
	}
	_, offset := time.Date(1970, 1, 1+int(reading/Day), 0, 0, int(reading%Day), 0, zone.(*time.Location)).Zone()
	return int16(offset / 60), true
}

// numeric reads a stamp that is one number. The ranges of the units do not
// overlap between 1973 and 2100.
func (p *Parser) numeric(s string) Stamp {
	if strings.Contains(s, ":") || strings.Count(s, "-") > 1 {
		return Stamp{} // Most stamps are not numbers, and finding that out in full is slow.
	}
	if len(s) == len("20250203093000000") && strings.HasSuffix(s, "000") && (s[:2] == "19" || s[:2] == "20") {
		s = s[:len(s)-3]
	}
	v, ok := Number(s, Point)
	if !ok {
		if v, ok = Number(s, Comma); !ok {
			return Stamp{}
		}
	}
	if v >= 10_000 && v < 73_000 {
		return p.serial(v)
	}
	if stamp := compact(v); stamp.Kind != Invalid {
		return stamp
	}
	for _, unit := range [...]float64{1, 1e3, 1e6, 1e9} {
		if seconds := v / unit; seconds >= 1e8 && seconds < 4.1e9 {
			whole := math.Round(seconds)
			stamp := Stamp{Clock: int64(whole), Micros: int32(math.Round(1e6 * (seconds - whole))), Kind: Instant}
			if e := max(strings.IndexByte(s, 'E'), strings.IndexByte(s, 'e')); e > 0 && e < len("1.234567890") {
				stamp.Kind = Rounded
			}
			return stamp
		}
	}
	return Stamp{}
}

// serial reads a spreadsheet's count of days.
func (p *Parser) serial(v float64) Stamp {
	days := v - 25569 // the serial number of 1970-01-01
	if p.Epoch1904 {
		days += 1462
	}
	if v == math.Trunc(v) {
		return Stamp{Clock: int64(days) * Day, Kind: Date}
	}
	return Stamp{Clock: fromDays(days), Kind: Wall}
}

// fromDays converts days to seconds. Spreadsheets save as few as four
// decimals, which is up to 5 s from the minute that was meant.
func fromDays(days float64) int64 {
	seconds := days * Day
	if minute := math.Round(seconds/60) * 60; math.Abs(minute-seconds) < 5 {
		return int64(minute)
	}
	return int64(math.Round(seconds))
}

// compact reads 20250203, 202502030930 and 20250203093000.
func compact(v float64) Stamp {
	for _, scale := range [...]int64{1, 1e4, 1e6} {
		if v < 1900e4*float64(scale) || v >= 2100e4*float64(scale) || v != math.Trunc(v) {
			continue
		}
		n := int(int64(v) / scale)
		date := civil(n/1e4, n/100%100, n%100)
		if scale == 1 {
			return date
		}
		return date.At(strconv.FormatInt(int64(v), 10)[8:])
	}
	return Stamp{}
}

func civil(year, month, day int) Stamp {
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if year < 1900 || year >= 2100 || month < 1 || month > 12 || t.Day() != day {
		return Stamp{}
	}
	return Stamp{Clock: t.Unix(), Kind: Date}
}

// cutDigits reads the digits that s starts with, nine at most.
func cutDigits(s string) (value, count int, rest string) {
	for count < len(s) && count < 9 && s[count]-'0' <= 9 {
		value = value*10 + int(s[count]-'0')
		count++
	}
	return value, count, s[count:]
}

func cutClock(s string) (seconds int64, micros int32, rest string, ok bool) {
	h, n, rest := cutDigits(s)
	var m, sec int
	switch {
	case n == 0:
		return 0, 0, "", false
	case rest != "" && rest[0] == ':':
		if m, n, rest = cutDigits(rest[1:]); n != 2 {
			return 0, 0, "", false
		}
		if rest != "" && rest[0] == ':' {
			if sec, n, rest = cutDigits(rest[1:]); n != 2 {
				return 0, 0, "", false
			}
		}
	case n <= 2 && isHalfDay(strings.TrimLeft(rest, "- ")): // 07-AM
		rest = strings.TrimLeft(rest, "- ")
	case len(rest) == len(",000") && n > 1 && grouped.MatchString(s): // 153000, formatted as a number
		return cutClock(s[:n] + rest[1:])
	case n == 1 && len(rest) > 1 && (rest[0] == Point || rest[0] == Comma):
		v, ok := Number(s, rest[0])
		return fromDays(v), 0, "", ok && v < 1
	case len(rest) > 1 && rest[0] == Point && n <= 2 && rest != ".0":
		return 0, 0, "", false // 15.30 could be hours and minutes, or decimal hours.
	case n <= 4:
		h, m = h/100, h%100
	default:
		h, m, sec = h/1e4, h/100%100, h%100
	}
	if len(rest) > 1 && (rest[0] == Point || rest[0] == Comma) {
		var fraction int
		fraction, n, rest = cutDigits(rest[1:])
		if micros = int32(float64(fraction) * 1e6 / math.Pow10(n)); micros >= 5e5 {
			seconds, micros = seconds+1, micros-1e6
		}
	}
	if rest != "" && rest[0] != '+' && rest[0] != '-' {
		rest = strings.ToUpper(strings.TrimSpace(rest))
		if isHalfDay(rest) {
			if h > 12 {
				return 0, 0, "", false
			}
			if h %= 12; rest[0] == 'P' {
				h += 12
			}
			rest = strings.TrimSpace(rest[2:])
		}
	}
	seconds += int64(h)*3600 + int64(m)*60 + int64(sec)
	return seconds, micros, rest, m < 60 && sec < 60 && seconds <= Day
}

// isHalfDay reports whether s starts with the word AM or PM.
func isHalfDay(s string) bool {
	return len(s) >= 2 && (s[0]|0x20 == 'a' || s[0]|0x20 == 'p') && s[1]|0x20 == 'm' && (len(s) == 2 || s[2]|0x20 != 'e') // not America
}

// Offset reads Z, UTC, +05:30, -0400, UTC+2 and the abbreviations that name
// one offset only. It returns minutes east of UTC.
func Offset(s string) (int16, bool) {
	switch s {
	case "Z", "UTC", "GMT":
		return 0, true
	case "EDT":
		return -4 * 60, true
	case "EST", "CDT":
		return -5 * 60, true
	case "PDT":
		return -7 * 60, true
	case "PST":
		return -8 * 60, true
	case "CET":
		return 60, true
	case "CEST":
		return 2 * 60, true
	}
	s = strings.TrimPrefix(strings.TrimPrefix(s, "UTC"), "GMT")
	if s == "" || s[0] != '+' && s[0] != '-' {
		return 0, false
	}
	h, n, rest := cutDigits(s[1:])
	var m int
	if n == 4 {
		h, m = h/100, h%100
	} else if rest != "" && rest[0] == ':' {
		m, n, rest = cutDigits(rest[1:])
	}
	if n == 0 || h > 14 || m > 59 || rest != "" && rest != " UTC" {
		return 0, false
	}
	if s[0] == '-' {
		return int16(-h*60 - m), true
	}
	return int16(h*60 + m), true
}
