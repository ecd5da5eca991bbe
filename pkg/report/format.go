package report

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/topogrid/topogrid/pkg/market"
)

// missing stands for a figure that does not exist.
const missing = "–"

// level is that of every test.
const level = 0.05

func count(n int) string {
	s := strconv.Itoa(n)
	for i := len(s) - 3; i > 0; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return count(n) + " " + noun
}

// fixed writes x with a true minus sign, and with none if it rounds to 0.
func fixed(x float64, decimals int) string {
	s, negative := strings.CutPrefix(strconv.FormatFloat(x, 'f', decimals, 64), "-")
	if negative && strings.Trim(s, "0.") != "" {
		return "−" + s
	}
	return s
}

func oneDecimal(x float64) string  { return fixed(x, 1) }
func twoDecimals(x float64) string { return fixed(x, 2) }

// significant writes x with two significant digits, or as a whole number if it has more.
func significant(x float64) string {
	if x == 0 {
		return "0"
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', 1, 64), 64) // 9.96 has the decimals of 10.
	return fixed(x, max(0, 1-int(math.Floor(math.Log10(math.Abs(rounded))))))
}

// bp writes a return in basis points.
func bp(fraction float64) string { return significant(1e4 * fraction) }

func signedBp(fraction float64) string {
	if fraction > 0 {
		return "+" + bp(fraction)
	}
	return bp(fraction)
}

// percent never rounds a share to 0% or 100% unless it is exactly that.
func percent(share float64) string {
	switch {
	case share > 0 && share < 0.0005:
		return "< 0.1%"
	case share < 1 && share >= 0.9995:
		return "> 99.9%"
	case share == 0 || share == 1 || share >= 0.1 && share <= 0.99:
		return fixed(100*share, 0) + "%"
	}
	return fixed(100*share, 1) + "%"
}

func rSquared(r2 float64) string { return fixed(100*r2, 1) + "%" }

func pValue(p float64) string {
	if p < 0.001 {
		return "< 0.001"
	}
	return fixed(p, 3)
}

// pEquals writes a p-value for use in a sentence.
func pEquals(p float64) string {
	if p < 0.001 {
		return "p < 0.001"
	}
	return fmt.Sprintf("p = %.2g", p)
}

func optional(x *float64, format func(float64) string) string {
	if x == nil {
		return missing
	}
	return format(*x)
}

// sentence gives a note of another package its capital and its full stop.
func sentence(note string) string {
	if first, _, _ := strings.Cut(note, " "); first != "" && strings.Trim(first, "abcdefghijklmnopqrstuvwxyz:") == "" {
		note = capital(note)
	}
	return strings.TrimSuffix(note, ".") + "."
}

// A span is a stretch of a note: words, or a command or flag.
type span struct {
	Text string
	Code bool
}

var code = regexp.MustCompile("`[^`]+`|\\B--[a-z][a-z-]*")

func spans(note string) []span {
	var all []span
	end := 0
	for _, at := range code.FindAllStringIndex(note, -1) {
		all = append(all, span{Text: note[end:at[0]]}, span{strings.Trim(note[at[0]:at[1]], "`"), true})
		end = at[1]
	}
	return append(all, span{Text: note[end:]})
}

func capital(word string) string {
	return strings.ToUpper(word[:min(1, len(word))]) + word[min(1, len(word)):]
}

// numbered returns the prefix with each number from 1 to n.
func numbered(prefix string, n int) []string {
	all := make([]string, n)
	for i := range all {
		all[i] = fmt.Sprint(prefix, i+1)
	}
	return all
}

// periodNoun says what kind of period has a name such as 2025Q3, 2025-03 or 2025.
func periodNoun(name string) string {
	q, _ := market.ParsePeriod(name) // A name that is not a period's counts as a quarter's.
	return q.Length().Noun()
}

// dateLayout tells apart the dates of a series that has the given times.
func dateLayout(times []int64) string {
	const halfYear = 183 * 24 * 60 * 60
	if times[len(times)-1]-times[0] > halfYear {
		return "Jan 2006"
	}
	return "2 Jan"
}

var notInFileName = regexp.MustCompile(`[^A-Za-z0-9_-]`)

// fileName makes a signal's name safe in a path and in a LaTeX label.
func fileName(name string) string { return notInFileName.ReplaceAllString(name, "-") }

// shorten cuts a name to n characters.
func shorten(name string, n int) string {
	if runes := []rune(name); len(runes) > n {
		return string(runes[:n-1]) + "…"
	}
	return name
}
