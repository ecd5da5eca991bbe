package market

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
)

// Timeframe is the length of a bar in minutes.
type Timeframe int

// Daily marks bars that each hold a whole session. In a [Series] they are stamped
// at midnight UTC of their date, and in a [Panel] at the session's open.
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
		return 0, fmt.Errorf("%q is not a timeframe; write whole minutes or hours up to a day, such as 5m or 1h%s", s, nearTimeframe(text))
	}
	return Timeframe(n * minutes), nil
}

// nearTimeframe hints at what a spelling such as "15mins", "M15" or "daily" means.
func nearTimeframe(text string) string {
	text = strings.ToLower(text)
	number := cmp.Or(strings.Trim(text, "abcdefghijklmnopqrstuvwxyz -"), "1")
	unit := cmp.Or(strings.Trim(text, "0123456789 -"), "m")
	most := map[byte]int{'m': int(Daily), 'h': 24, 'd': 1}[unit[0]]
	if n, err := strconv.Atoi(number); err != nil || n < 1 || n > most || text == "" || strings.HasPrefix(unit, "mo") || unit == "ms" {
		return ""
	}
	return "; did you mean " + number + unit[:1] + "?"
}

// String gives the timeframe in minutes, as in "60m", or "1d" for [Daily].
func (t Timeframe) String() string {
	if t == Daily {
		return "1d"
	}
	return strconv.Itoa(int(t)) + "m"
}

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
