package market

import (
	"fmt"
	"sort"
	"sync"
	"time"
)

// Session is one day's regular trading, from Open up to but not including
// Close, in Unix seconds.
type Session struct {
	Open  int64 `json:"open"`
	Close int64 `json:"close"`
}

// bars counts the bars of length tf in the session. The last may be short.
func (s Session) bars(tf Timeframe) int {
	return int((s.Close - s.Open + tf.seconds() - 1) / tf.seconds())
}

// Calendar says when a market is open. It is safe for concurrent use.
type Calendar struct {
	name string
	zone *time.Location

	// Clock times are minutes after the midnight that starts a session's date.
	// A session that opens the evening before has a negative open.
	open, close int
	weekdays    [7]bool
	holidays    map[day]bool
	earlyCloses map[day]int

	first, last Quarter
	sessions    []func() []Session // by quarter from first, each worked out on first use
}

// NewCalendar builds the calendar that spec describes.
func NewCalendar(spec CalendarSpec) (*Calendar, error) {
	c, err := spec.parse()
	if err != nil {
		return nil, err
	}
	for q := c.first; q <= c.last; q++ {
		c.sessions = append(c.sessions, sync.OnceValue(func() []Session { return c.list(q) }))
	}
	return c, nil
}

// Location returns the market's time zone.
func (c *Calendar) Location() *time.Location { return c.zone }

// SessionMinutes returns the length of a full session.
func (c *Calendar) SessionMinutes() int { return c.close - c.open }

// Sessions returns the sessions of a quarter in order. The caller must not
// change them. It fails for a quarter whose holidays the calendar does not know.
func (c *Calendar) Sessions(q Quarter) ([]Session, error) {
	if q < c.first || q > c.last {
		return nil, fmt.Errorf("%s is outside the %s calendar, which covers %d to %d; check the dates, "+
			"or describe the session yourself with calendar.name: custom", q, c.name, c.first.year(), c.last.year())
	}
	return c.sessions[q-c.first](), nil
}

// SessionAt returns the session under way at a time, if there is one.
func (c *Calendar) SessionAt(unix int64) (Session, bool) {
	q := c.QuarterOf(unix)
	if q < c.first || q > c.last {
		return Session{}, false
	}
	sessions := c.sessions[q-c.first]()
	i := sort.Search(len(sessions), func(i int) bool { return sessions[i].Close > unix })
	if i == len(sessions) || unix < sessions[i].Open {
		return Session{}, false
	}
	return sessions[i], true
}

// QuarterOf returns the quarter of a time on the market's clock. A session that
// runs through midnight belongs wholly to the date on which it closes.
func (c *Calendar) QuarterOf(unix int64) Quarter { return c.dayOf(unix).quarter() }

func (c *Calendar) dayOf(unix int64) day {
	_, offset := time.Unix(unix, 0).In(c.zone).Zone()
	return day((unix + int64(offset) - 60*int64(min(c.open, 0))) / secondsPerDay)
}

func (c *Calendar) list(q Quarter) []Session {
	var sessions []Session
	for d, end := q.firstDay(), q.Next().firstDay(); d < end; d++ {
		if !c.weekdays[d.weekday()] || c.holidays[d] {
			continue
		}
		closes, early := c.earlyCloses[d]
		if !early {
			closes = c.close
		}
		if s := (Session{c.instant(d, c.open), c.instant(d, closes)}); s.Open < s.Close {
			sessions = append(sessions, s)
		}
	}
	return sessions
}

// instant returns the time at which the market's clock shows a minute of a day.
func (c *Calendar) instant(d day, minute int) int64 {
	year, month, dom := d.utc().Date()
	return time.Date(year, month, dom, 0, minute, 0, 0, c.zone).Unix()
}

// hours describes the regular session for a message.
func (c *Calendar) hours() string {
	open := (c.open + int(Daily)) % int(Daily)
	return fmt.Sprintf("%s, %02d:%02d–%02d:%02d %s", c.name, open/60, open%60, c.close/60, c.close%60, c.zone)
}
