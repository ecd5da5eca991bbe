package clock

import "github.com/topogrid/topogrid/pkg/market"

// Votes counts the sessions that show each convention of stamping.
type Votes struct {
	Open, Close int
	// Of the sessions with regular hours only, Tight ones run from the opening
	// time to a bar before the closing time, Auction ones to the closing time,
	// and Bare ones from a bar after the opening time to the closing time. Bare
	// ones count for Close, and the others for Open.
	Tight, Auction, Bare int
	// Busy counts sessions that stir in one bar and leap in the next. Either
	// the opening auction came late, or trading picked up before the open.
	Busy int
	// Clipped counts sessions with a bar at neither end, and Unsure those that
	// start late or quietly and show nothing else.
	Clipped, Unsure int
}

// Add counts in the sessions of w.
func (v *Votes) Add(w Votes) {
	*v = Votes{
		v.Open + w.Open, v.Close + w.Close, v.Tight + w.Tight, v.Auction + w.Auction, v.Bare + w.Bare,
		v.Busy + w.Busy, v.Clipped + w.Clipped, v.Unsure + w.Unsure,
	}
}

// ExplainsBare reports whether sessions usually end in a bar for the closing
// auction. One that lacks its first bar then looks stamped at the close.
func (v Votes) ExplainsBare() bool { return v.Auction > v.Tight && 2*v.Auction >= v.Bare }

// Count returns the sessions that speak for each convention.
func (v Votes) Count() (opens, closes int) {
	opens, closes = v.Open, v.Close
	if v.ExplainsBare() {
		closes -= v.Bare
	}
	if v.Busy > closes {
		opens += v.Busy
	}
	return opens, closes
}

// Stamps tells whether the bars, whose times must be true, are stamped at their
// open or their close. A session stamped at the close has a bar at the closing
// time, and none or a quiet one at the opening time.
func (a *Activity) Stamps(cal *market.Calendar) Votes {
	var v Votes
	if sessions := a.sessions(cal); a.holdsMostVolume(sessions) {
		for _, s := range sessions {
			v.Add(a.vote(s))
		}
	}
	return v
}

// gridEnd is when a session's last bar would close if it were whole.
func (a *Activity) gridEnd(s market.Session) int64 {
	return s.Close + (a.step-(s.Close-s.Open)%a.step)%a.step
}

func (a *Activity) vote(s market.Session) Votes {
	// A short last bar is stamped at the closing time, or as if it were whole.
	end := a.gridEnd(s)
	before, first, second := a.at(s.Open-a.step), a.at(s.Open), a.at(s.Open+a.step)
	previous, last, after := a.at(end-a.step), max(a.at(s.Close), a.at(end)), a.at(end+a.step)
	regular := !a.has(s.Open-hour, s.Open) && !a.has(end+1, end+hour)
	whole := regular && second > 0 && previous > 0
	switch {
	case first == 0 && second == 0:
		return Votes{}
	case whole && first == 0 && last == 0:
		return Votes{Clipped: 1}
	case whole && first == 0:
		return Votes{Close: 1, Bare: 1}
	case whole && last == 0:
		return Votes{Open: 1, Tight: 1}
	case whole && a.single(s.Open) && !a.single(s.Open+a.step) && !a.single(s.Close):
		return Votes{Close: 1} // The opening auction has a bar of its own.
	case whole && second <= leap*first:
		return Votes{Open: 1, Auction: 1}
	case second <= leap*first:
		return Votes{Open: 1}
	case before > 0 && first/before > second/first:
		// The end of trading may tell. The closing auction comes just after the closing time.
		if leap*after > last && after > leap*a.at(end+2*a.step) {
			return Votes{Close: 1}
		} else if previous > leap*last {
			return Votes{Open: 1}
		}
		return Votes{Busy: 1}
	case first == 0 && last > 0, first > 0 && !regular:
		return Votes{Close: 1}
	}
	return Votes{Unsure: 1}
}

// single reports whether the first bar from t on has one price, or is not there.
func (a *Activity) single(t int64) bool {
	i := a.index(t)
	return i == len(a.bars) || a.bars[i].High == a.bars[i].Low
}

// ToOpen moves sorted bars from the time at which they closed to that at which
// they opened. The first or last bar of a session may be shorter than step.
func ToOpen(bars []market.Bar, step int64, cal *market.Calendar) {
	var previous int64
	for i := range bars {
		closed := bars[i].Time
		opened := closed - step
		if opened != previous {
			if s, ok := stretchAt(closed-1, cal); ok && closed == s.Close && (s.Close-s.Open)%step != 0 {
				opened = closed - (s.Close-s.Open)%step
			} else if ok {
				opened = max(opened, s.Open)
			}
		}
		if i > 0 && opened <= bars[i-1].Time {
			opened = max(closed-step, bars[i-1].Time+60)
		}
		bars[i].Time, previous = opened, closed
	}
}

// stretchAt returns the unbroken stretch of trading under way at a time, if there is one.
func stretchAt(unix int64, cal *market.Calendar) (market.Session, bool) {
	if session, ok := cal.SessionAt(unix); ok {
		for _, s := range cal.Stretches(session) {
			if s.Open <= unix && unix < s.Close {
				return s, true
			}
		}
	}
	return market.Session{}, false
}
