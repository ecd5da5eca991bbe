package cell

import (
	"regexp"
	"slices"
	"strings"
	"time"
)

// An Order says which of a date's three numbers is which.
type Order string

// The orders in use.
const (
	MonthFirst Order = "mdy"
	DayFirst   Order = "dmy"
	YearFirst  Order = "ymd"
)

// A LooseDate is a date such as 02/03/2025, whose meaning depends on an Order.
// The zero value is no date.
type LooseDate struct {
	a, b uint8
	c    uint16
}

// In returns the date's midnight in seconds since 1970, if it exists in that order.
func (d LooseDate) In(o Order) (int64, bool) {
	a, b, c := int(d.a), int(d.b), int(d.c)
	var s Stamp
	switch o {
	case MonthFirst:
		s = civil(fullYear(c), a, b)
	case DayFirst:
		s = civil(fullYear(c), b, a)
	case YearFirst:
		s = civil(fullYear(a), b, c)
	}
	return s.Clock, s.Kind != Invalid
}

// Orders lists the orders in which the date exists.
func (d LooseDate) Orders() []Order {
	return slices.DeleteFunc([]Order{MonthFirst, DayFirst, YearFirst}, func(o Order) bool {
		_, ok := d.In(o)
		return !ok
	})
}

var (
	numericDate  = regexp.MustCompile(`^(\d{1,4})[-/.年] ?(\d{1,2})[-/.月] ?(\d{1,4})日?`)
	compactDate  = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)`)
	dayThenMonth = regexp.MustCompile(`^(?:[A-Za-z]{3,9},? )?(\d{1,2})[-/. ]*([A-Za-z]{3,9})[-/., ]*(\d{4}|\d\d)`)
	monthThenDay = regexp.MustCompile(`^(?:[A-Za-z]{3,9},? )?([A-Za-z]{3,9})[-/. ]+(\d{1,2})[-/, ]+(\d{4}|\d\d)`)
)

// cutDate reads the date that s starts with.
func cutDate(s string) (date Stamp, rest string) {
	if date, rest, ok := cutISODate(s); ok {
		return date, rest
	}
	if m := numericDate.FindStringSubmatch(s); m != nil {
		a, b, c := atoi(m[1]), atoi(m[2]), atoi(m[3])
		rest = s[len(m[0]):]
		if len(m[1]) > 2 {
			return civil(a, b, c), rest
		}
		loose := LooseDate{uint8(a), uint8(b), uint16(c)}
		if len(loose.Orders()) == 0 || len(m[3]) > 2 && c < 100 { // 1/1/0001 is not in 2001.
			return Stamp{}, ""
		}
		return Stamp{Loose: loose, Kind: Date}, rest
	}
	if m := compactDate.FindStringSubmatch(s); m != nil {
		return civil(atoi(m[1]), atoi(m[2]), atoi(m[3])), s[len(m[0]):]
	}
	if m := dayThenMonth.FindStringSubmatch(s); m != nil {
		return civil(writtenYear(m[3]), monthNamed(m[2]), atoi(m[1])), s[len(m[0]):]
	}
	if m := monthThenDay.FindStringSubmatch(s); m != nil {
		return civil(writtenYear(m[3]), monthNamed(m[1]), atoi(m[2])), s[len(m[0]):]
	}
	return Stamp{}, ""
}

// cutISODate reads 2025-07-01 without a regular expression. Daily bars have a
// new date in every row, so that would take most of the time to read them.
func cutISODate(s string) (date Stamp, rest string, ok bool) {
	const shape = "0000-00-00"
	if len(s) < len(shape) || len(s) > len(shape) && s[len(shape)] != ' ' && s[len(shape)] != 'T' {
		return Stamp{}, "", false
	}
	for i := range len(shape) {
		if s[i] != shape[i] && (shape[i] == '-' || s[i]-'0' > 9) {
			return Stamp{}, "", false
		}
	}
	return civil(atoi(s[:4]), atoi(s[5:7]), atoi(s[8:10])), s[len(shape):], true
}

// YearOutOfRange returns the year of a date that is refused for its year alone.
func YearOutOfRange(s string) (year int, ok bool) {
	if m := numericDate.FindStringSubmatch(s); m != nil {
		year = max(atoi(m[1]), atoi(m[3]))
		ok = len(m[1]) == 4 || len(m[3]) == 4
	} else if m := compactDate.FindStringSubmatch(s); m != nil {
		year, ok = atoi(m[1]), civil(2000, atoi(m[2]), atoi(m[3])).Kind != Invalid
	}
	return year, ok && (year < 1900 || year >= 2100)
}

func atoi(digits string) int {
	n, _, _ := cutDigits(digits)
	return n
}

func monthNamed(name string) int {
	for m := time.January; m <= time.December; m++ {
		if strings.HasPrefix(strings.ToLower(m.String()), strings.ToLower(name)) {
			return int(m)
		}
	}
	return 0
}

func writtenYear(digits string) int {
	if len(digits) > 2 {
		return atoi(digits)
	}
	return fullYear(atoi(digits))
}

// fullYear reads a two-digit year as POSIX does: 69 is 1969 and 68 is 2068.
func fullYear(y int) int {
	switch {
	case y < 69:
		return 2000 + y
	case y < 100:
		return 1900 + y
	}
	return y
}
