// Package cell reads the numbers and time stamps in a table's cells, in the
// spellings that vendors and spreadsheets use.
package cell

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// The marks that can stand between a number's units and its fraction.
const (
	Point = '.'
	Comma = ','
)

// Null reports whether s is one of the ways to write a missing value.
func Null(s string) bool {
	switch strings.ToLower(s) {
	case "", "-", "--", "—", ".", "nan", "nat", "na", "n/a", "<na>", "null", "none", "nil", `\n`:
		return true
	}
	return s[0] == '#' // A spreadsheet's error, such as #N/A.
}

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// Number reads a finite number whose decimal mark is Point or Comma. It accepts
// an exponent, a currency sign, and thousands grouped in threes.
func Number(s string, mark byte) (float64, bool) {
	if v, n := Leading(s, mark); n > 0 && n == len(s) {
		return v, true
	}
	return decorated(s, mark)
}

// Leading reads the digits, with perhaps a decimal mark, that s starts with. It
// returns how many bytes they take, or 0 if they are no plain number.
func Leading(s string, mark byte) (v float64, n int) {
	var digits int64
	for ; n < len(s) && s[n]-'0' <= 9; n++ {
		digits = digits*10 + int64(s[n]-'0')
	}
	decimals := 0
	if whole := n; whole > 0 && n < len(s) && s[n] == mark {
		for n++; n < len(s) && s[n]-'0' <= 9; n++ {
			digits = digits*10 + int64(s[n]-'0')
		}
		decimals = n - 1 - whole
	}
	// Up to 15 digits and their power of ten are both exact in a float64, so
	// one division rounds correctly.
	if n <= 15 {
		return float64(digits) / powersOfTen[decimals], n
	}
	v, err := strconv.ParseFloat(s[:n], 64)
	if err != nil {
		return 0, 0
	}
	return v, n
}

// Quantity is Number with an optional K, M or B for thousands, millions or billions.
func Quantity(s string, mark byte) (float64, bool) {
	if n := len(s) - 1; n > 0 && s[n] > '9' {
		if i := strings.IndexByte("KMB", s[n]&^0x20); i >= 0 {
			v, ok := Number(s[:n], mark)
			v = math.Round(v * powersOfTen[3*i+3])
			return v, ok && !math.IsInf(v, 0)
		}
	}
	return Number(s, mark)
}

// grouped matches a whole number in groups of three, or the Indian twos and three.
var grouped = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}((,\d\d)*(,\d{3})+|(\.\d{3})+|( \d{3})+|(['’]\d{3})+)$`)

func decorated(s string, mark byte) (float64, bool) {
	if s == "" || (s[0]|0x20)-'a' < 26 { // such as a symbol
		return 0, false
	}
	s = bare(s)
	whole, fraction, _ := strings.Cut(s, string(mark))
	if strings.ContainsAny(whole, ",. '’") {
		if !grouped.MatchString(whole) {
			return 0, false
		}
		whole = strings.Map(func(r rune) rune {
			if strings.ContainsRune(",. '’", r) {
				return -1
			}
			return r
		}, whole)
	}
	if fraction != "" {
		whole += "." + fraction
	}
	if strings.Trim(whole, "0123456789.eE+-") != "" || strings.ContainsAny(whole, "_xX") {
		return 0, false // ParseFloat would take "inf" and Go's own notations.
	}
	v, err := strconv.ParseFloat(whole, 64)
	return v, err == nil
}

// bare folds full-width digits and no-break spaces, and drops a currency sign.
func bare(s string) string {
	s = strings.ReplaceAll(norm.NFKC.String(s), "−", "-")
	return strings.TrimFunc(s, func(r rune) bool { return r == ' ' || unicode.Is(unicode.Sc, r) })
}

// Mark returns the decimal mark that s proves, or 0 if it can be read with
// either (12, 1,234) or with neither.
func Mark(s string) byte {
	_, point := Quantity(s, Point)
	_, comma := Quantity(s, Comma)
	switch {
	case point && !comma:
		return Point
	case comma && !point:
		return Comma
	}
	return 0
}

// Numeric reports whether s is a number under either decimal mark.
func Numeric(s string) bool {
	if _, ok := Number(s, Point); ok {
		return true
	}
	_, ok := Number(s, Comma)
	return ok
}
