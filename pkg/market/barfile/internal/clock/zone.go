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
		if zone, err := market.LoadZone(name); err == nil {
			zones = append(zones, zone)
		}
	}
	return append(zones, time.FixedZone("UTC-5", -5*hour), time.FixedZone("UTC+1", hour), time.FixedZone("UTC+2", 2*hour))
})

// judged is about the most sessions on which zones are compared.
const judged = 128

// A Fit says on which clocks some bars show a calendar's sessions.
type Fit struct {
	Zones []*time.Location // those that fit best, the likeliest first
	Score int
	Tied  bool // two of them put the bars at different times
	Firm  bool // nearly all of several sessions show both their ends
}

// Has reports whether a zone is among the best.
func (f Fit) Has(zone *time.Location) bool {
	return slices.ContainsFunc(f.Zones, func(z *time.Location) bool { return z.String() == zone.String() })
}

// Zone finds the zones from whose clock the activity's times may have been read.
func (a *Activity) Zone(cal *market.Calendar) Fit {
	all := a.sessions(cal)
	var sessions []market.Session
	for i := 0; i < len(all); i += 1 + len(all)/judged {
		sessions = append(sessions, all[i])
	}
	var (
		fit     Fit
		best    []market.Session
		perfect bool
	)
	for i, zone := range append([]*time.Location{cal.Location()}, usualZones()...) {
		if fit.Has(zone) {
			continue
		}
		seen := onClock(sessions, zone)
		if best != nil && a.agree(seen, best) {
			fit.Zones = append(fit.Zones, zone)
			continue
		} else if perfect {
			continue
		}
		score, shown := a.total(seen, i == 0)
		// One open alone is enough only for the market's own zone and UTC.
		if score < max(2, fit.Score) || i > 1 && score < fullMarks || 2*score < shown || !a.holdsMostVolume(seen) || !a.fills(seen, cal) {
			continue
		}
		if score == fit.Score {
			fit.Zones, fit.Tied, fit.Firm = append(fit.Zones, zone), true, false
			continue
		}
		fit, best = Fit{Zones: []*time.Location{zone}, Score: score, Firm: shown > 1 && 6*score >= 5*fullMarks*shown}, seen
		perfect = score == fullMarks*len(sessions) || i == 0 && shown > 1 && score == fullMarks*shown
	}
	return fit
}

// fills reports whether the bars reach both ends of the sessions. Lying inside
// them proves nothing: Shanghai's hours lie inside New York's. A thin stock
// reaches an end now and then, and another market never.
func (a *Activity) fills(sessions []market.Session, cal *market.Calendar) bool {
	const slack = hour / 4
	sessions = slices.DeleteFunc(slices.Clone(sessions), func(s market.Session) bool { return !a.has(s.Open, s.Close) })
	var opens, closes, pauses int
	for i, s := range sessions {
		// The data may begin and end in mid-session.
		cutShort := i == len(sessions)-1 && !a.has(s.Close-a.step, math.MaxInt64)
		if a.has(s.Open, s.Open+slack+1) || a.at(s.Open+a.step) > 0 && (cutShort || a.has(s.Close, s.Close+a.step)) {
			opens++
		}
		if a.has(s.Close-max(slack, a.step), s.Close+1) {
			closes++
		}
		if a.pauses(s) {
			pauses++
		}
	}
	// Hong Kong has New York's hours but for lunch. Any other calendar was
	// chosen by the user, and may merely lack the break.
	n := len(sessions)
	return 5*opens >= n && (n == 1 || 5*closes >= n-1) && (3*pauses <= 2*n || cal.Location().String() != "America/New_York")
}

// pauses reports whether a session that is otherwise full has no bar for an hour.
func (a *Activity) pauses(s market.Session) bool {
	bars := a.bars[a.index(s.Open):a.index(s.Close)]
	if 2*int64(len(bars))*a.step < s.Close-s.Open {
		return false
	}
	for i := 1; i < len(bars); i++ {
		if d := bars[i].Time - bars[i-1].Time; d > max(a.step, hour-1) && d >= a.step+hour/2 {
			return true
		}
	}
	return false
}

// Pool returns the zone that the fits of several assets favour together, or nil
// if there is none or they cannot tell it from another.
func Pool(fits []Fit) *time.Location {
	var zones []*time.Location
	scores := map[string]int{}
	for _, f := range fits {
		for _, z := range f.Zones {
			if scores[z.String()] == 0 {
				zones = append(zones, z)
			}
			scores[z.String()] += f.Score
		}
	}
	if len(zones) == 0 {
		return nil
	}
	best := slices.MaxFunc(zones, func(x, y *time.Location) int { return scores[x.String()] - scores[y.String()] })
	for _, z := range zones {
		if z != best && scores[z.String()] == scores[best.String()] &&
			slices.ContainsFunc(fits, func(f Fit) bool { return f.Tied && f.Has(z) && f.Has(best) }) {
			return nil
		}
	}
	return best
}

// Differ reports whether two zones' clocks differ on any day of a span of their readings.
func Differ(x, y *time.Location, from, to int64) bool {
	for noon := from - from%day + day/2; noon-day/2 <= to; noon += day {
		if offsetAt(noon, x) != offsetAt(noon, y) {
			return true
		}
	}
	return false
}

// total sums the sessions' scores, and counts those with bars. If lenient, a
// short last bar may be stamped as if it were whole, as 16:30 for hourly bars.
// That looks just like the next zone's opening stamps, so only the market's own gets it.
func (a *Activity) total(sessions []market.Session, lenient bool) (score, shown int) {
	for _, s := range sessions {
		if a.between(a.sum, s.Open, s.Close) > 0 {
			if end := a.gridEnd(s); lenient && a.at(s.Open) == 0 && a.at(end) > 0 {
				s.Close = end
			}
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
	all := a.sessions(cal)
	for i, s := range all {
		if a.score(s) > 0 || a.score(all[max(0, i-1)]) > 0 && a.keptWhole(s, cal) {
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

// keptWhole reports whether the calendar takes a session's bars although they
// run an hour late, as Seoul's does on the day of the university exam.
func (a *Activity) keptWhole(s market.Session, cal *market.Calendar) bool {
	bars := a.bars[a.index(s.Open):a.index(s.Close+hour)]
	parts, err := market.Partition(market.Series{Interval: market.Timeframe(a.step / 60), Bars: bars}, cal)
	return err == nil && parts[0].Coverage.Dropped == 0 && bars[len(bars)-1].Time >= s.Close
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
