package market

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // Zones must load on machines that have no database of them.
)

// CalendarSpec names a built-in calendar or describes the user's own. Any field
// that is set beside a built-in name amends that calendar.
type CalendarSpec struct {
	// Name is XNYS, XNAS, 24x7 or custom. A custom calendar needs Zone, Open and Close.
	Name string `json:"name"`
	// Zone is an IANA name such as Europe/London.
	Zone string `json:"zone,omitempty"`
	// Open and Close are clock times such as 08:00. If Close is not after Open,
	// the session opens the evening before its date.
	Open  string `json:"open,omitempty"`
	Close string `json:"close,omitempty"`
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
		last:        4*2099 + 3,
	}
	var base CalendarSpec
	switch strings.ToUpper(s.Name) {
	case "XNYS", "XNAS", "NYSE", "NASDAQ":
		base = CalendarSpec{Zone: "America/New_York", Open: "09:30", Close: "16:00"}
		c.addNewYorkClosures()
	case "24X7", "24/7":
		base = CalendarSpec{Zone: "UTC", Open: "00:00", Close: "24:00"}
		c.weekdays[time.Saturday], c.weekdays[time.Sunday] = true, true
	case "CUSTOM", "":
		c.name = "custom"
		if s.Zone == "" || s.Open == "" || s.Close == "" {
			return nil, errors.New("name is custom, which needs zone, open and close; " +
				"set all three, such as Europe/London, 08:00 and 16:30")
		}
	default:
		return nil, fmt.Errorf("name is %q, but the built-in calendars are XNYS, XNAS and 24x7; "+
			"for another market use the name custom and set zone, open, close and holidays", s.Name)
	}
	if err := c.setHours(cmp.Or(s.Zone, base.Zone), cmp.Or(s.Open, base.Open), cmp.Or(s.Close, base.Close)); err != nil {
		return nil, err
	}
	if base.Zone == "America/New_York" && c.zone.String() != base.Zone {
		return nil, fmt.Errorf("zone is %s, but the calendar %s has New York's holidays; for another market set calendar.name to custom", s.Zone, s.Name)
	}
	if err := c.setWeekdays(s.Weekdays); err != nil {
		return nil, err
	}
	if err := c.addClosures(s.Holidays, s.HalfDays); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *Calendar) setHours(zone, opens, closes string) (err error) {
	// "Local" would make results depend on the machine.
	if c.zone, err = time.LoadLocation(zone); err != nil || zone == "Local" {
		return fmt.Errorf("zone is %q, which names no time zone; use an IANA name such as Europe/London or UTC", zone)
	}
	var ok bool
	if c.open, ok = parseClock(opens); !ok || c.open == int(Daily) {
		return fmt.Errorf("open is %q, which is no time of day; write it as 09:30", opens)
	}
	if c.close, ok = parseClock(closes); !ok {
		return fmt.Errorf("close is %q, which is no time of day; write it as 16:00", closes)
	}
	c.close = cmp.Or(c.close, int(Daily))
	if c.close <= c.open {
		c.open -= int(Daily)
	}
	for d, early := range c.earlyCloses {
		c.earlyCloses[d] = min(early, c.close)
	}
	return nil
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
		if closes <= c.open || closes > c.close {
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
