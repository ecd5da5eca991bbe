package market

import (
	"fmt"
	"slices"
	"sort"
	"strings"
	"sync/atomic"
	"time"
)

// Session is one day's regular trading, from Open up to but not including
// Close, in Unix seconds. It may hold breaks; see [Calendar.Stretches].
type Session struct {
	Open  int64 `json:"open"`
	Close int64 `json:"close"`
}

// bars counts the bars of length tf in a stretch. The last may be short.
func (s Session) bars(tf Timeframe) int {
	return int((s.Close - s.Open + tf.seconds() - 1) / tf.seconds())
}

// The quarters in which a bar can lie.
const (
	firstQuarter Quarter = 4 * 1900
	lastQuarter  Quarter = 4*2099 + 3
)

// Calendar says when a market is open. It is safe for concurrent use.
type Calendar struct {
	name string
	zone *time.Location

	eras        []era // oldest first
	weekdays    [7]bool
	holidays    map[day]bool
	earlyCloses map[day]int

	complete    bool           // the holidays from first to last are all listed
	oddDays     bool           // a day outside weekdays may be a session
	shifts      bool           // a session may open and close an hour late
	follows     *time.Location // the close waits for 16:00 there,
	latestClose int            // up to this minute

	first, last Quarter
	cache       []atomic.Pointer[[]tradingDay] // by quarter from firstQuarter
}

// An era is the regular hours from one date on. Clock times are minutes after
// the midnight that starts a session's date, so a session that opens the
// evening before has a negative open.
type era struct {
	since       day
	open, close int
	breaks      [][2]int
}

func (e era) minutes() int {
	n := e.close - e.open
	for _, b := range e.breaks {
		n -= b[1] - b[0]
	}
	return n
}

// A tradingDay is a date on which the market may be open.
type tradingDay struct {
	Session
	day       day
	stretches []Session
	odd       bool // it is a session only if most assets trade
}

// NewCalendar builds the calendar that spec describes.
func NewCalendar(spec CalendarSpec) (*Calendar, error) {
	c, err := spec.parse()
	if err != nil {
		return nil, err
	}
	c.cache = make([]atomic.Pointer[[]tradingDay], lastQuarter-firstQuarter+1)
	return c, nil
}

// Name returns the name by which the calendar was chosen.
func (c *Calendar) Name() string { return c.name }

// Location returns the market's time zone.
func (c *Calendar) Location() *time.Location { return c.zone }

// ListsHolidays reports whether the calendar knows when the market closed in a
// period. If not, the market counts as closed whenever no asset trades.
func (c *Calendar) ListsHolidays(q Period) bool { return c.complete && c.covers(q) == nil }

// SessionMinutes returns the minutes of trading in a full session, at today's hours.
func (c *Calendar) SessionMinutes() int { return c.eras[len(c.eras)-1].minutes() }

// MinutesIn returns the minutes of trading in a full session, at the hours that
// hold on most days of a period.
func (c *Calendar) MinutesIn(q Period) int {
	if q == All {
		return c.SessionMinutes()
	}
	var lengths []int
	for d, last := q.days(); d <= last; d++ {
		lengths = append(lengths, c.hoursOn(d).minutes())
	}
	slices.Sort(lengths)
	return lengths[len(lengths)/2]
}

// Sessions returns the sessions of a period in order. It fails for a period
// outside the calendar's years. Where the calendar lists no holidays, every
// weekday has a full session.
func (c *Calendar) Sessions(q Quarter) ([]Session, error) {
	if err := c.covers(q); err != nil {
		return nil, err
	}
	first, last := q.days()
	var sessions []Session
	for _, d := range c.between(max(first, c.first.firstDay()), min(last, c.last.Next().firstDay()-1)) {
		if !d.odd {
			sessions = append(sessions, d.Session)
		}
	}
	return sessions, nil
}

func (c *Calendar) covers(q Period) error {
	if first, last := q.days(); q != All && (first.quarter() < c.first || last.quarter() > c.last) {
		return fmt.Errorf("%s is outside the %s calendar, which covers %d to %d; check the dates, "+
			"or describe the session yourself with calendar.name: custom", q, c.name, c.first.year(), c.last.year())
	}
	return nil
}

// SessionAt returns the session under way at a time, in a break too, if there is one.
func (c *Calendar) SessionAt(unix int64) (Session, bool) {
	if d, ok := c.dayAt(unix); ok && !d.odd {
		return d.Session, true
	}
	return Session{}, false
}

// Stretches returns the parts of a session between its breaks. The caller must
// not change them.
func (c *Calendar) Stretches(s Session) []Session {
	if d, ok := c.dayAt(s.Open); ok {
		return d.stretches
	}
	return []Session{s}
}

func (c *Calendar) dayAt(unix int64) (tradingDay, bool) {
	q := c.QuarterOf(unix)
	if q < c.first || q > c.last {
		return tradingDay{}, false
	}
	days := c.daysOf(q)
	i := sort.Search(len(days), func(i int) bool { return days[i].Close > unix })
	if i == len(days) || unix < days[i].Open {
		return tradingDay{}, false
	}
	return days[i], true
}

// QuarterOf returns the quarter of a time on the market's clock. A session that
// runs through midnight belongs wholly to the date on which it closes.
func (c *Calendar) QuarterOf(unix int64) Quarter { return c.dayOf(unix).quarter() }

// Date returns the date, as in 2025-07-01, of the session that a time belongs to.
func (c *Calendar) Date(unix int64) string { return c.dayOf(unix).String() }

func (c *Calendar) dayOf(unix int64) day {
	_, offset := time.Unix(unix, 0).In(c.zone).Zone()
	return utcDay(unix + int64(offset) - 60*int64(min(c.eras[0].open, 0)))
}

// between lists the trading days from one date to another, both included.
func (c *Calendar) between(first, last day) []tradingDay {
	var days []tradingDay
	for q := max(first.quarter(), firstQuarter); q <= min(last.quarter(), lastQuarter); q++ {
		for _, d := range c.daysOf(q) {
			if first <= d.day && d.day <= last {
				days = append(days, d)
			}
		}
	}
	return days
}

// daysOf returns the trading days of a calendar quarter, worked out on first use.
func (c *Calendar) daysOf(q Quarter) []tradingDay {
	cached := &c.cache[q-firstQuarter]
	if days := cached.Load(); days != nil {
		return *days
	}
	var days []tradingDay
	for d, last := q.days(); d <= last; d++ {
		odd := !c.weekdays[d.weekday()]
		if odd && !c.oddDays || c.holidays[d] {
			continue
		}
		if stretches := c.stretchesOn(d); len(stretches) > 0 {
			days = append(days, tradingDay{Session{stretches[0].Open, stretches[len(stretches)-1].Close}, d, stretches, odd})
		}
	}
	cached.Store(&days)
	return days
}

func (c *Calendar) stretchesOn(d day) (stretches []Session) {
	e := c.hoursOn(d)
	if early, ok := c.earlyCloses[d]; ok {
		e.close = min(e.close, early)
	}
	for _, b := range append(slices.Clip(e.breaks), [2]int{e.close, e.close}) {
		if s := (Session{c.instant(d, e.open), c.instant(d, min(b[0], e.close))}); s.Open < s.Close {
			stretches = append(stretches, s)
		}
		e.open = b[1]
	}
	return stretches
}

// hoursOn returns the regular hours of a date.
func (c *Calendar) hoursOn(d day) era {
	e := c.eras[0]
	for _, later := range c.eras[1:] {
		if later.since <= d {
			e = later
		}
	}
	if c.follows != nil {
		year, month, dom := d.utc().Date()
		here := time.Date(year, month, dom, 16, 0, 0, 0, c.follows).In(c.zone)
		e.close = min(max(e.close, 60*here.Hour()+here.Minute()), c.latestClose)
	}
	return e
}

// instant returns the time at which the market's clock shows a minute of a day.
func (c *Calendar) instant(d day, minute int) int64 {
	year, month, dom := d.utc().Date()
	return time.Date(year, month, dom, 0, minute, 0, 0, c.zone).Unix()
}

// hours describes the regular session for a message.
func (c *Calendar) hours() string {
	e := c.eras[len(c.eras)-1]
	clock := func(minute int) string {
		if minute < 0 {
			minute += int(Daily)
		}
		return fmt.Sprintf("%02d:%02d", minute/60, minute%60)
	}
	var breaks strings.Builder
	for _, b := range e.breaks {
		fmt.Fprintf(&breaks, "%s and %s–", clock(b[0]), clock(b[1]))
	}
	return fmt.Sprintf("%s, %s–%s%s %s", c.name, clock(e.open), &breaks, clock(e.close), c.zone)
}
