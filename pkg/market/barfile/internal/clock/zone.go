package clock

import (
	"math"
	"slices"
	"sync"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
)

// usualZones are those tried after the calendar's own, one for each set of rules.
var usualZones = sync.OnceValue(func() []*time.Location {
	var zones []*time.Location
	for _, name := range []string{
		"UTC", "America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles",
		"Europe/London", "Europe/Warsaw", "Europe/Athens", "Europe/Moscow", "America/Sao_Paulo",
		"Asia/Dubai", "Asia/Kolkata", "Asia/Bangkok", "Asia/Shanghai", "Asia/Tokyo", "Australia/Sydney",
	} {
		if zone, err := time.LoadLocation(name); err == nil {
			zones = append(zones, zone)
		}
	}
	return append(zones, time.FixedZone("UTC-5", -5*hour), time.FixedZone("UTC+1", hour), time.FixedZone("UTC+2", 2*hour))
})

// judged is about the most sessions on which zones are compared.
const judged = 128

// Zone finds the zone whose clock the activity's times were read from, or nil
// if none fits or two fit equally. Zones that agree on every judged session
// are one answer, named by the likelier.
func (a *Activity) Zone(cal *market.Calendar) *time.Location {
	all := a.sessions(cal)
	var sessions []market.Session
	for i := 0; i < len(all); i += 1 + len(all)/judged {
		sessions = append(sessions, all[i])
	}
	var (
		best      *time.Location
		bestSeen  []market.Session
		bestScore int
		tied      bool
	)
	for i, zone := range append([]*time.Location{cal.Location()}, usualZones()...) {
		seen := onClock(sessions, zone)
		score, shown := a.total(seen)
		// One open alone is enough only for the market's own zone and UTC.
		if score < 2 || i > 1 && score < fullMarks || 2*score < shown || !a.holdsMostVolume(seen) {
			continue
		}
		if score > bestScore {
			best, bestSeen, bestScore, tied = zone, seen, score, false
		} else if score == bestScore && !a.agree(seen, bestSeen) {
			tied = true
		}
		if !tied && bestScore == fullMarks*len(sessions) {
			break
		}
	}
	if tied {
		return nil
	}
	return best
}

// total sums the sessions' scores, and counts those with bars.
func (a *Activity) total(sessions []market.Session) (score, shown int) {
	for _, s := range sessions {
		if a.between(a.sum, s.Open, s.Close) > 0 {
			score += a.score(s)
			shown++
		}
	}
	return score, shown
}

// agree reports whether two views of the sessions differ only where there are no bars.
func (a *Activity) agree(x, y []market.Session) bool {
	return slices.EqualFunc(x, y, func(s, t market.Session) bool {
		return s == t || a.between(a.sum, min(s.Open, t.Open), max(s.Close, t.Close)) == 0
	})
}

// onClock returns sessions as a clock in zone shows them.
func onClock(sessions []market.Session, zone *time.Location) []market.Session {
	seen := make([]market.Session, len(sessions))
	for i, s := range sessions {
		seen[i] = market.Session{Open: s.Open + offsetAt(s.Open, zone), Close: s.Close + offsetAt(s.Close, zone)}
	}
	return seen
}

func offsetAt(unix int64, zone *time.Location) int64 {
	_, offset := time.Unix(unix, 0).In(zone).Zone()
	return int64(offset)
}

// Displaced looks at activity whose times are taken to be true. It returns the
// sessions that do not show where the calendar has them but show in full some
// hours away, and that distance for the first of them.
func (a *Activity) Displaced(cal *market.Calendar) (sessions []market.Session, by time.Duration) {
	for _, s := range a.sessions(cal) {
		if a.score(s) > 0 {
			continue
		}
		for h := int64(-9); h <= 9; h++ {
			moved := market.Session{Open: s.Open + h*hour, Close: s.Close + h*hour}
			if a.score(moved) == fullMarks && a.holdsMostVolume([]market.Session{moved}) {
				if sessions = append(sessions, s); by == 0 {
					by = time.Duration(h) * time.Hour
				}
				break
			}
		}
	}
	return sessions, by
}

// A Converter turns a zone's clock readings, in the order in which they were
// taken, into Unix seconds.
type Converter struct {
	Zone *time.Location

	from, to int64 // readings over which offset holds
	offset   int64
	repeated map[int64]bool // readings met so far in an hour that occurs twice
}

// Unix converts a reading, given as seconds since 1970 on the zone's clock. It
// fails for one in the hour that clocks skip. One in the hour that they repeat
// is the earlier time when first met, and the later after that.
func (c *Converter) Unix(reading int64) (int64, bool) {
	if c.from <= reading && reading < c.to {
		return reading - c.offset, true
	}
	before, after := offsetAt(reading-day, c.Zone), offsetAt(reading+day, c.Zone)
	if before == after {
		c.from, c.to, c.offset = reading, math.MaxInt64, before
		if _, end := time.Unix(reading+day, 0).In(c.Zone).ZoneBounds(); !end.IsZero() {
			c.to = end.Unix() - day
		}
		return reading - before, true
	}
	early, late := offsetAt(reading-before, c.Zone) == before, offsetAt(reading-after, c.Zone) == after
	if early && late {
		if c.repeated == nil {
			c.repeated = map[int64]bool{}
		}
		early, c.repeated[reading] = !c.repeated[reading], true
	}
	if early {
		return reading - before, true
	}
	return reading - after, late
}
