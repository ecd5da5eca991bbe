package eodhd

import "time"

// A day is a calendar date, counted from 1970-01-01.
type day int

const secondsPerDay = 24 * 60 * 60

func parseDay(s string) (day, error) {
	t, err := time.Parse(time.DateOnly, s)
	return dayOf(t), err
}

// dayOf returns the date that t shows in its own zone.
func dayOf(t time.Time) day {
	y, m, d := t.Date()
	return day(time.Date(y, m, d, 0, 0, 0, 0, time.UTC).Unix() / secondsPerDay)
}

func (d day) start(zone *time.Location) time.Time {
	return time.Date(1970, time.January, 1+int(d), 0, 0, 0, 0, zone)
}

func (d day) String() string { return d.start(time.UTC).Format(time.DateOnly) }

// A span is the days From to To, both included.
type span struct {
	From day `json:"from"`
	To   day `json:"to"`
}

func (s span) holds(d day) bool { return s.From <= d && d <= s.To }

func (s span) union(t span) span { return span{min(s.From, t.From), max(s.To, t.To)} }

func (s span) String() string { return s.From.String() + " to " + s.To.String() }
