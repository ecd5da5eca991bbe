package signal

import (
	"regexp"
	"strconv"

	"github.com/topogrid/topogrid/pkg/market"
)

// An Age is a length of trading time, as in 90m, 2h or 5d. A day is a session.
type Age string

var agePattern = regexp.MustCompile(`^([1-9]\d{0,3})([mhd])$`)

// Bars returns the age in bars of a timeframe, rounded up, or 0 if it is not an age.
func (a Age) Bars(tf market.Timeframe, perSession int) int {
	m := agePattern.FindStringSubmatch(string(a))
	if m == nil {
		return 0
	}
	n, _ := strconv.Atoi(m[1])
	switch m[2] {
	case "d":
		return n * perSession
	case "h":
		n *= 60
	}
	return (n + int(tf) - 1) / int(tf)
}
