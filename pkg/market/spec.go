package market

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// CalendarSpec names a built-in calendar or describes the user's own. Any field
// that is set beside a built-in name amends that calendar.
type CalendarSpec struct {
	// Name is one of [Exchanges], or custom. A custom calendar needs Zone, Open and Close.
	Name string `json:"name"`
	// Zone is an IANA name such as Europe/London.
	Zone string `json:"zone,omitempty"`
	// Open and Close are clock times such as 08:00. If Close is not after Open,
	// the session opens the evening before its date.
	Open  string `json:"open,omitempty"`
	Close string `json:"close,omitempty"`
	// Breaks lists the pauses within a session, in order, such as "11:30-12:30".
	Breaks []string `json:"breaks,omitempty"`
	// Weekdays lists the trading days, such as Sun or Monday. The default is
	// Monday to Friday, and every day for 24x7.
	Weekdays []string `json:"weekdays,omitempty"`
	// Holidays lists dates with no session, such as 2025-12-25.
	Holidays []string `json:"holidays,omitempty"`
	// HalfDays lists dates with their early close, such as "2025-12-24 12:30".
	HalfDays []string `json:"half_days,omitempty"`
}

// DefaultCalendar returns the New York Stock Exchange's calendar.
func DefaultCalendar() CalendarSpec { return CalendarSpec{Name: "XNYS"} }

// Validate reports the first setting that is wrong.
func (s CalendarSpec) Validate() error {
	_, err := s.parse()
	return err
}

func (s CalendarSpec) parse() (*Calendar, error) {
	c := &Calendar{
		name:        s.Name,
		weekdays:    [7]bool{false, true, true, true, true, true, false},
		holidays:    map[day]bool{},
		earlyCloses: map[day]int{},
		first:       4 * 1971,
		last:        lastQuarter,
	}
	base := exchange{hours: []string{""}, week: weekdaysOnly}
	switch i := slices.IndexFunc(exchanges, func(e exchange) bool { return e.answersTo(s.Name) }); {
	case i >= 0:
		base = exchanges[i]
	case s.Name != "" && !strings.EqualFold(s.Name, "custom"):
		return nil, fmt.Errorf("name is %q, but the built-in calendars are %s; "+
			"for another market use the name custom and set zone, open and close", s.Name, strings.Join(Exchanges(), ", "))
	case s.Zone == "" || s.Open == "" || s.Close == "":
		return nil, errors.New("name is custom, which needs zone, open and close; " +
			"set all three, such as Europe/London, 08:00 and 16:30")
	default:
		c.name, c.complete = "custom", len(s.Holidays)+len(s.HalfDays) > 0
	}
	var err error
	if c.zone, err = LoadZone(cmp.Or(s.Zone, base.zone)); err != nil {
		return nil, fmt.Errorf("zone is %q, which names no time zone; use an IANA name such as Europe/London or UTC", s.Zone)
	}
	switch base.week {
	case newYorkDays:
		if c.zone.String() != base.zone {
			return nil, fmt.Errorf("zone is %s, but the calendar %s has New York's holidays; for another market set calendar.name to custom", s.Zone, s.Name)
		}
		c.complete = true
		c.addNewYorkClosures()
	case everyDay:
		c.complete, c.weekdays[time.Saturday], c.weekdays[time.Sunday] = true, true, true
	case weekdaysAsARule:
		c.oddDays = len(s.Weekdays) == 0
	}
	if err := c.setHours(base, s); err != nil {
		return nil, err
	}
	if err := c.setWeekdays(s.Weekdays); err != nil {
		return nil, err
	}
	if err := c.addClosures(s.Holidays, s.HalfDays); err != nil {
		return nil, err
	}
	return c, nil
}

// setHours gives c the hours of an exchange, as far as s does not amend them.
func (c *Calendar) setHours(base exchange, s CalendarSpec) (err error) {
	amended := s.Open != "" || s.Close != "" || len(s.Breaks) > 0
	if amended { // It is today's hours that are amended, and for all time.
		base.hours = base.hours[len(base.hours)-1:]
	}
	for _, text := range base.hours {
		dayText, rest, _ := strings.Cut(text, " ")
		since, dated := parseDay(dayText)
		if dated {
			text = rest
		}
		// "09:00-11:30 12:30-15:00" is an open, breaks and a close, joined by dashes.
		clocks := strings.Split(text, "-")
		breaks := s.Breaks
		for i := 1; i < len(clocks)-1 && len(s.Breaks) == 0; i++ {
			breaks = append(breaks, strings.Replace(clocks[i], " ", "-", 1))
		}
		e, err := parseHours(cmp.Or(s.Open, clocks[0]), cmp.Or(s.Close, clocks[len(clocks)-1]), breaks)
		if err != nil {
			return err
		}
		e.since, c.shifts = since, base.shifts && !amended
		c.eras = append(c.eras, e)
	}
	if base.stretchesTo != "" && s.Close == "" {
		c.latestClose, _ = parseClock(base.stretchesTo)
		c.follows, err = LoadZone(newYork)
	}
	return err
}

func parseHours(opens, closes string, breaks []string) (e era, err error) {
	var ok bool
	if e.open, ok = parseClock(opens); !ok || e.open == int(Daily) {
		return e, fmt.Errorf("open is %q, which is no time of day; write it as 09:30", opens)
	}
	if e.close, ok = parseClock(closes); !ok {
		return e, fmt.Errorf("close is %q, which is no time of day; write it as 16:00", closes)
	}
	e.close = cmp.Or(e.close, int(Daily))
	if e.close <= e.open {
		e.open -= int(Daily)
	}
	resumed := e.open
	for _, text := range breaks {
		var b [2]int
		from, to, _ := strings.Cut(strings.ReplaceAll(text, "–", "-"), "-")
		for i, clock := range []string{from, to} {
			if b[i], ok = parseClock(strings.TrimSpace(clock)); !ok {
				return e, fmt.Errorf(`breaks holds %q, but needs a start and an end; write it as "11:30-12:30"`, text)
			}
			if b[i] > e.close { // It can only be on the evening before.
				b[i] -= int(Daily)
			}
		}
		if b[0] <= resumed || b[1] <= b[0] || b[1] >= e.close {
			return e, fmt.Errorf("breaks holds %q, but each break must lie between %s and %s, and after the one before; "+
				"correct the times", text, opens, closes)
		}
		e.breaks, resumed = append(e.breaks, b), b[1]
	}
	return e, nil
}

func (c *Calendar) setWeekdays(names []string) error {
	if len(names) > 0 {
		c.weekdays = [7]bool{}
	}
	week := []string{"sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"}
	for _, name := range names {
		i := slices.IndexFunc(week, func(w string) bool { return strings.HasPrefix(w, strings.ToLower(name)) })
		if i < 0 || len(name) < 3 {
			return fmt.Errorf("weekdays holds %q, which is no day of the week; list each day, as in [Sun, Mon, Tue]", name)
		}
		c.weekdays[i] = true
	}
	return nil
}

func (c *Calendar) addClosures(holidays, halfDays []string) error {
	for _, text := range holidays {
		d, ok := parseDay(text)
		if !ok {
			return fmt.Errorf("holidays holds %q, which is no date; write it as 2025-12-25", text)
		}
		c.holidays[d] = true
	}
	for _, text := range halfDays {
		dayText, clockText, _ := strings.Cut(text, " ")
		d, isDay := parseDay(dayText)
		closes, isClock := parseClock(clockText)
		if !isDay || !isClock {
			return fmt.Errorf(`half_days holds %q, but needs a date and its closing time; write it as "2025-12-24 12:30"`, text)
		}
		if e := c.hoursOn(d); closes <= e.open || closes > e.close {
			return fmt.Errorf("half_days holds %q, which closes outside the session (%s); "+
				"correct the time, or list the date under holidays", text, c.hours())
		}
		c.earlyCloses[d] = closes
	}
	return nil
}

// parseClock reads a time from 00:00 to 24:00 as minutes after midnight.
func parseClock(s string) (int, bool) {
	if s == "24:00" {
		return int(Daily), true
	}
	t, err := time.Parse("15:04", s)
	return 60*t.Hour() + t.Minute(), err == nil
}
