package barfile

import (
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

var (
	extension = regexp.MustCompile(`(?i)(\.(csv|tsv|txt|tab|dat|prn|json|jsonl|ndjson|parquet|parq|pq|feather|ftr|arrows?|ipc|xlsx|xlsm))?(\.(gz|zstd?|xz|bz2|lz4))?$`)
	word      = regexp.MustCompile(`[^-_., ()\[\]]+`)
	// period matches a date, a part of one, or a bar interval.
	period = regexp.MustCompile(`(?i)^(\d\d?|(19|20)\d\d([01]\d([0-3]\d(T?\d{4,6})?)?|Q[1-4]|H[12])?|Q[1-4]|` +
		`\d+(m|mins?|minutes?|h|hours?|d|days?|y|years?|mo|months?)|[mhd](1|4|5|15|30)|(year|month|day|date|dt)=.*|sheet\d+)$`)
	// filler matches the words that describe a file and not its asset.
	filler = regexp.MustCompile(`(?i)^(bars?|candles?|klines?|ohlcv?|prices?|quotes?|stocks?|data|dataset|hist|history|historical|` +
		`intraday|daily|hourly|minutes?|min|eod|full|sample|export|raw|clean|(un)?adjusted|adj|copy|part\d*|to|snappy|rth|` +
		`january|february|march|april|may|june|july|august|september|october|november|december)$`)
	hiveSymbol = regexp.MustCompile(`(?i)^(symbol|ticker|asset)=(.+)`)
	// listedNumber matches a numeric ticker and its exchange, such as 2020.HK.
	listedNumber = regexp.MustCompile(`^\d+\.[A-Za-z]{1,2}\b`)
)

// assetOfPath returns the symbol in a file's name or, if that holds only dates
// and filler, in the name of the nearest folder that holds more.
func assetOfPath(path string) string {
	names := strings.Split(filepath.ToSlash(path), "/")
	names[len(names)-1] = extension.ReplaceAllString(names[len(names)-1], "")
	slices.Reverse(names)
	names = names[:min(len(names), 5)]
	for i, name := range names {
		if unescaped, err := url.PathUnescape(name); err == nil {
			names[i] = unescaped
		}
		if m := hiveSymbol.FindStringSubmatch(names[i]); m != nil {
			return m[2]
		}
	}
	for _, name := range names {
		if symbol := assetOfName(name); symbol != "" {
			return symbol
		}
	}
	return names[0]
}

// assetOfName returns the first run of words that are neither a period nor
// filler. If some words are in capitals, it starts at the first of those.
func assetOfName(name string) string {
	words := word.FindAllStringIndex(name, -1)
	text := func(at []int) string { return name[at[0]:at[1]] }
	capitals := func(at []int) bool { return text(at) == strings.ToUpper(text(at)) }
	noise := func(at []int) bool {
		if at[0] == 0 && listedNumber.MatchString(name) {
			return false
		}
		// DAY, MIN and BAR are tickers too.
		return period.MatchString(text(at)) || filler.MatchString(text(at)) && (at[0] > 0 || !capitals(at))
	}
	first := slices.IndexFunc(words, func(at []int) bool { return !noise(at) })
	if first < 0 {
		return ""
	}
	if i := slices.IndexFunc(words, func(at []int) bool {
		return !noise(at) && capitals(at) && strings.ContainsFunc(text(at), unicode.IsUpper) && (at[0] == 0 || name[at[0]-1] != '.')
	}); i >= 0 {
		first = i
	}
	last := first
	for last+1 < len(words) && !noise(words[last+1]) {
		if capitals(words[first]) && !capitals(words[last+1]) && name[words[last][1]] != '.' {
			break
		}
		last++
	}
	return name[words[first][0]:words[last][1]]
}

// formulaStart holds the characters that make a spreadsheet run a cell.
const formulaStart = "=+-@"

// cleanSymbol returns the one spelling of a symbol: in capitals, and without
// the apostrophe that keeps it text in a spreadsheet.
func cleanSymbol(s string) (string, error) {
	s = strings.TrimSpace(norm.NFKC.String(strings.ToUpper(norm.NFKC.String(s))))
	s = strings.TrimLeft(s, "' ")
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
