// Package audit looks for signs that bars were spoilt or misread. Each check
// rests on something that real bars do, and is tuned to stay quiet on thinly
// traded assets, whose bars often do it badly.
package audit

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/clock"
)

// A Finding is a warning about one asset, without the asset's name.
type Finding struct {
	Kind Kind
	Text string
}

// A Kind is the check that made a finding.
type Kind int

// The kinds of finding, the gravest first.
const (
	Shifted Kind = iota
	Disjointed
	Frozen
	Hours
	Volume
)

// Series checks one asset's bars by themselves.
func Series(s market.Series, cal *market.Calendar) []Finding {
	a := subject{Series: s, cal: cal, step: 60 * int64(s.Interval)}
	a.divide()
	var findings []Finding
	for kind, text := range [...]string{Disjointed: cmp.Or(a.motionless(), a.disjointed()), Frozen: a.frozen(), Hours: a.hours(), Volume: a.volume()} {
		if text != "" {
			findings = append(findings, Finding{Kind(kind), text})
		}
	}
	return findings
}

type subject struct {
	market.Series
	cal      *market.Calendar
	step     int64
	sessions []session // those with bars; each daily bar is one
}

type session struct {
	market.Session
	bars     []market.Bar
	from, to int // their place in the series
}

func (a *subject) daily() bool { return a.Interval >= market.Daily }

func (a *subject) divide() {
	if a.daily() {
		a.sessions = make([]session, len(a.Bars))
		for i := range a.Bars {
			a.sessions[i].bars = a.Bars[i : i+1]
		}
		return
	}
	at := 0
	for _, s := range clock.Sessions(a.cal, a.Bars[0].Time, a.Bars[len(a.Bars)-1].Time) {
		for at < len(a.Bars) && a.Bars[at].Time < s.Open {
			at++
		}
		from := at
		for at < len(a.Bars) && a.Bars[at].Time < s.Close {
			at++
		}
		if at > from {
			a.sessions = append(a.sessions, session{s, a.Bars[from:at], from, at})
		}
	}
}

func (a *subject) date(unix int64) string {
	if a.daily() {
		return time.Unix(unix, 0).UTC().Format(time.DateOnly)
	}
	return a.cal.Date(unix)
}

// between words the span from one bar's time to another's.
func (a *subject) between(from, to int64) string {
	if a.date(from) == a.date(to) {
		return "on " + a.date(from)
	}
	return fmt.Sprintf("from %s to %s", a.date(from), a.date(to))
}

// median sorts x and returns its middle value, or 0.
func median(x []float64) float64 {
	if len(x) == 0 {
		return 0
	}
	slices.Sort(x)
	return x[len(x)/2]
}

// A streak finds the longest run of items that pass a test.
type streak struct {
	run, longest    int
	start, from, to int64 // the times of the run under way, and of the longest
}

func (s *streak) add(passes bool, from, to int64) {
	if !passes {
		s.run = 0
		return
	}
	if s.run++; s.run == 1 {
		s.start = from
	}
	if s.run > s.longest {
		s.longest, s.from, s.to = s.run, s.start, to
	}
}
