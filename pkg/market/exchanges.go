package market

import (
	"slices"
	"strings"
)

// An exchange is a built-in calendar. Only New York's lists holidays; for the
// others that close at all, the bars show when they did.
type exchange struct {
	names string // its MIC, then any other names
	zone  string
	// hours gives the stretches of a regular session. Each entry after the
	// first starts with the date from which it holds.
	hours []string
	week  week
	// stretchesTo, if set, is how late the close may move to meet New York's.
	stretchesTo string
	// shifts marks an exchange that may open and close an hour late.
	shifts bool
}

// week says on which days an exchange trades.
type week uint8

const (
	weekdaysAsARule week = iota // and on the odd Saturday or Sunday
	weekdaysOnly
	newYorkDays
	everyDay
)

var exchanges = []exchange{
	{names: "XNYS NYSE", zone: newYork, hours: []string{"09:30-16:00"}, week: newYorkDays},
	{names: "XNAS NASDAQ", zone: newYork, hours: []string{"09:30-16:00"}, week: newYorkDays},
	{names: "XTSE", zone: "America/Toronto", hours: []string{"09:30-16:00"}},
	{names: "BVMF", zone: "America/Sao_Paulo", hours: []string{"10:00-17:00"}, stretchesTo: "18:00"},
	{names: "XLON", zone: "Europe/London", hours: []string{"08:00-16:30"}},
	{names: "XETR", zone: "Europe/Berlin", hours: []string{"09:00-17:30"}},
	{names: "XPAR", zone: "Europe/Paris", hours: []string{"09:00-17:30"}},
	{names: "XAMS", zone: "Europe/Amsterdam", hours: []string{"09:00-17:30"}},
	{names: "XSWX", zone: "Europe/Zurich", hours: []string{"09:00-17:30"}},
	{names: "XTKS", zone: "Asia/Tokyo", hours: []string{
		"09:00-11:00 12:30-15:00", "2011-11-21 09:00-11:30 12:30-15:00", "2024-11-05 09:00-11:30 12:30-15:30",
	}},
	{names: "XHKG", zone: "Asia/Hong_Kong", hours: []string{
		"10:00-12:30 14:30-16:00", "2011-03-07 09:30-12:00 13:30-16:00", "2012-03-05 09:30-12:00 13:00-16:00",
	}},
	{names: "XSHG", zone: "Asia/Shanghai", hours: []string{"09:30-11:30 13:00-15:00"}},
	{names: "XSHE", zone: "Asia/Shanghai", hours: []string{"09:30-11:30 13:00-15:00"}},
	{names: "XKRX", zone: "Asia/Seoul", hours: []string{"09:00-15:00", "2016-08-01 09:00-15:30"}, shifts: true},
	{names: "XTAI", zone: "Asia/Taipei", hours: []string{"09:00-13:30"}},
	{names: "XNSE", zone: "Asia/Kolkata", hours: []string{"09:15-15:30"}},
	{names: "XBOM", zone: "Asia/Kolkata", hours: []string{"09:15-15:30"}},
	{names: "XASX", zone: "Australia/Sydney", hours: []string{"10:00-16:00"}},
	{names: "24x5 24/5", zone: newYork, hours: []string{"17:00-17:00"}, week: weekdaysOnly},
	{names: "24x7 24/7", zone: "UTC", hours: []string{"00:00-24:00"}, week: everyDay},
}

const newYork = "America/New_York"

// Exchanges lists the names of the built-in calendars.
func Exchanges() []string {
	names := make([]string, len(exchanges))
	for i, e := range exchanges {
		names[i], _, _ = strings.Cut(e.names, " ")
	}
	return names
}

func (e exchange) answersTo(name string) bool {
	return slices.Contains(strings.Fields(strings.ToUpper(e.names)), strings.ToUpper(name))
}
