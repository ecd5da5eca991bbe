package barfile

import (
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/pack"
)

var (
	extension = regexp.MustCompile(`(?i)(\.(csv|tsv|txt|tab|dat|prn|json|jsonl|ndjson|parquet|parq|pq|feather|ftr|arrows?|ipc|xlsx|xlsm))?(\.(gz|zstd?|xz|bz2|lz4))?$`)
	word      = regexp.MustCompile(`[^-_., ()\[\]]+`)
	// period matches a date, a part of one, or a bar interval.
	period = regexp.MustCompile(`(?i)^(\d\d?|(19|20)\d\d([01]\d([0-3]\d(T?\d{4,6})?)?|Q[1-4]|H[12])?|Q[1-4]|` +
		`(\d{1,3}|1[0-4]\d\d)(m|mins?|minutes?|h|hrs?|hours?|d|days?|y|years?|mo|months?)|m(1|5|15|30)|h[14]|d1|(year|month|day|date|dt)=.*|sheet\d+)$`)
	// interval matches 10m, 10T, 1H, M10 and H1.
	interval = regexp.MustCompile(`(?i)^(?:(\d{1,3})([mth])|([mh])(\d{1,3}))$`)
	year     = regexp.MustCompile(`^((?:19|20)\d\d)([01]\d)?$`)
	// filler matches the words that describe a file and not its asset.
	filler = regexp.MustCompile(`(?i)^(bars?|candles?|klines?|ohlcv?|prices?|quotes?|trades?|stocks?|data|dataset|hist|history|historical|` +
		`intraday|daily|hourly|minutes?|min|eod|full|sample|export|raw|clean|(un)?adjusted|adj|copy|part\d*|to|snappy|rth|` +
		`january|february|march|april|may|june|july|august|september|october|november|december)$`)
	hiveSymbol = regexp.MustCompile(`(?i)^(symbol|ticker|asset)=(.+)`)
	// listed matches a ticker and its exchange, such as TD.TO or 2020.HK.
	listed = regexp.MustCompile(`^(\d+\.[A-Z]{3,4}|[A-Za-z\d]+\.[A-Za-z]{1,2})($|[-_., ])`)
	// shareClass matches what tells one of a company's shares from another, as in BRK-b and BAC-pL.
	shareClass = regexp.MustCompile(`^([a-z]|p[A-Z])$`)
	// caseMatters matches symbols such as BCpC, a preferred share that is not BCPC.
	caseMatters = regexp.MustCompile(`^[A-Z]{2,}[a-z]{1,2}([^a-z]|$)|^[A-Z][prw]([A-Z]w?)?$`)
)

// A span is what a file's bars say about the words in its name. The zero span says nothing.
type span struct {
	step        int64 // seconds
	first, last int   // years
}

// fitsYear reports whether a word, if it is a year or a month, could date the bars.
func (s span) fitsYear(word string, slack int) bool {
	m := year.FindStringSubmatch(word)
	if m == nil || s.step == 0 {
		return true
	}
	y, _ := strconv.Atoi(m[1])
	return y >= s.first-slack && y <= s.last+slack
}

// isStep reports whether a word gives the bars' interval.
func (s span) isStep(word string) bool { return s.step > 0 && stepOf(word) == s.step }

// stepOf returns the seconds in an interval such as 5m or H1, or 0.
func stepOf(word string) int64 {
	m := interval.FindStringSubmatch(strings.ToLower(word))
	if m == nil {
		return 0
	}
	seconds, _ := strconv.ParseInt(m[1]+m[4], 10, 64)
	if seconds *= 60; m[2]+m[3] == "h" {
		seconds *= 60
	}
	return seconds
}

// stepInName returns the intraday interval that follows the symbol in a file's name, or 0.
func stepInName(name string) int64 {
	for i, w := range word.FindAllString(stem(filepath.Base(name)), -1) {
		if step := stepOf(strings.TrimSuffix(strings.ToLower(w), "in")); i > 0 && step > 0 && step < dailyStep {
			return step
		}
	}
	return 0
}

// assetOfPath returns the symbol in a file's name or, if that holds only dates
// and filler, in the name of the nearest folder that holds more.
func assetOfPath(path string) string {
	symbol, _ := span{}.assetOfPath(path)
	return symbol
}

// assetOfPath also returns the name that the symbol is from, or "" if none holds one.
func (s span) assetOfPath(path string) (symbol, from string) {
	written := strings.Split(filepath.ToSlash(path), "/")
	slices.Reverse(written)
	names := slices.Clone(written[:min(len(written), 5)])
	for i, name := range names {
		names[i] = stem(name)
		if m := hiveSymbol.FindStringSubmatch(names[i]); m != nil {
			return m[2], written[i]
		}
	}
	for i, name := range names {
		if symbol := s.assetOfName(name); symbol != "" {
			return symbol, written[i]
		}
	}
	// 3M is a company, unless it is the interval of these bars.
	if first := word.FindString(names[0]); s.step != 0 && interval.MatchString(first) && first == strings.ToUpper(first) && !s.isStep(first) {
		return first, written[0]
	}
	return names[0], ""
}

// stem returns a name without its extensions and escapes.
func stem(name string) string {
	name = extension.ReplaceAllString(pack.Extension.ReplaceAllString(name, ""), "")
	if unescaped, err := url.PathUnescape(name); err == nil {
		return unescaped
	}
	return name
}

// assetOfName returns the first run of words that are neither a period nor
// filler. If some words are in capitals, it starts at the first of those.
func (s span) assetOfName(name string) string {
	words := word.FindAllStringIndex(name, -1)
	text := func(at []int) string { return name[at[0]:at[1]] }
	capitals := func(at []int) bool { return text(at) == strings.ToUpper(text(at)) }
	dotted := func(at []int) bool { return at[0] > 0 && name[at[0]-1] == '.' }
	years := 0
	for _, at := range words {
		if year.MatchString(text(at)) {
			years++
		}
	}
	noise := func(at []int) bool {
		w := text(at)
		switch {
		case at[0] == 0 && listed.MatchString(name), dotted(at) && strings.EqualFold(w, "to"):
			return false
		case at[0] == 0 && !s.fitsYear(w, 0) && !startsWithDate.MatchString(name), years == 1 && !s.fitsYear(w, 2):
			return false // Many of Asia's tickers look like years.
		}
		// DAY, MIN and BAR are tickers too.
		return period.MatchString(w) || s.isStep(w) || filler.MatchString(w) && (at[0] > 0 || !capitals(at))
	}
	first := slices.IndexFunc(words, func(at []int) bool { return !noise(at) })
	if first < 0 {
		return ""
	}
	if i := slices.IndexFunc(words, func(at []int) bool {
		return !noise(at) && capitals(at) && strings.ContainsFunc(text(at), unicode.IsUpper) && !dotted(at)
	}); i > first && !caseMatters.MatchString(text(words[first])) {
		first = i
	}
	last := first
	for ; last+1 < len(words) && !noise(words[last+1]); last++ {
		if next := words[last+1]; capitals(words[first]) && !capitals(next) && !dotted(next) && !shareClass.MatchString(text(next)) {
			break
		}
	}
	return name[words[first][0]:words[last][1]]
}

var startsWithDate = regexp.MustCompile(`^\d{4}[-_.](\d\d[-_.]\d\d|(19|20)\d\d$)`)

// formulaStart holds the characters that make a spreadsheet run a cell.
const formulaStart = "=+-@"

// cleanSymbol returns the one spelling of a symbol: in capitals, unless its
// small letters are part of it.
func cleanSymbol(s string) (string, error) {
	s, err := bareSymbol(s)
	if caseMatters.MatchString(s) {
		return s, err
	} else if err != nil {
		return "", err
	}
	return bareSymbol(strings.ToUpper(s))
}

// bareSymbol drops the apostrophe that keeps a symbol text in a spreadsheet.
func bareSymbol(s string) (string, error) {
	s = strings.TrimLeft(strings.TrimSpace(norm.NFKC.String(s)), "' ")
	switch {
	case s == "":
		return "", errors.New("the symbol is empty")
	case utf8.RuneCountInString(s) > maxSymbol:
		return "", fmt.Errorf("the symbol %s is over the limit of %d characters", quote(s), maxSymbol)
	case strings.ContainsFunc(s, unicode.IsControl):
		return "", fmt.Errorf("the symbol %s holds a control character", quote(s))
	}
	return s, nil
}
