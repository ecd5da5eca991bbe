package align

import (
	"cmp"
	"fmt"
	"slices"
	"sort"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/signal"
)

// Lay returns the value that holds at each close, as [asset][bar], with NaN for
// none. It also describes a row that names no bar, if there is one.
func (r Reading) Lay(rows Rows, bars *market.Panel, cal *market.Calendar) (values [][]float64, stray string) {
	held := r.age().Bars(bars.Interval, longestSession(bars))
	g := newGrid(bars, cal, held)
	zone := cmp.Or(r.zone(), g.zone)
	lead := len(g.bars) - len(bars.Times)
	starts := map[int64]int{} // by time, since most assets share their times
	values = signal.Missing(bars)
	for i, asset := range bars.Assets {
		next := len(bars.Times) // the bar at which a later value takes over
		for _, v := range slices.Backward(rows[asset]) {
			start, ok := starts[v.Time]
			if !ok {
				start = r.start(v.Time, zone, g)
				starts[v.Time] = start
			}
			if start == nowhere {
				if stray == "" {
					stray = fmt.Sprintf("%s at %s", asset, clock(v.Time))
				}
				continue
			}
			start -= lead
			for t := max(start, 0); t < min(start+held, next); t++ {
				values[i][t] = v.Value
			}
			next = min(next, start)
		}
	}
	return values, stray
}

// longestSession counts the bars of a full session.
func longestSession(bars *market.Panel) int {
	longest, from := 0, 0
	for t, open := range bars.SessionOpen {
		if open != bars.SessionOpen[from] {
			from = t
		}
		longest = max(longest, t+1-from)
	}
	return longest
}

const nowhere = -1

// start returns the index of the first bar at whose close the value for a time
// is known, which may be one past the last.
func (r Reading) start(at int64, zone *time.Location, g grid) int {
	if r.Known {
		if r.Dates {
			year, month, dom := time.Unix(at, 0).UTC().Date()
			at = max(time.Date(year, month, dom+1, 0, 0, 0, 0, g.zone).Unix(), time.Date(year, month, dom+1, 0, 0, 0, 0, zone).Unix())
		}
		return sort.Search(len(g.bars), func(t int) bool { return g.bars[t].end >= at })
	}
	t := sort.Search(len(g.bars), func(t int) bool { return g.bars[t].end > at })
	if r.Dates {
		t = sort.Search(len(g.bars), func(t int) bool { return g.bars[t].date >= at })
	}
	if t == len(g.bars) || r.Dates && g.bars[t].date != at || !r.Dates && g.bars[t].open > at {
		return nowhere
	}
	// The named bar ends after its length, at a break, or with its session.
	for ; t+1 < len(g.bars) && g.bars[t+1].date == g.bars[t].date; t++ {
		if r.Timeframe != market.Daily && (g.bars[t].end >= at+60*int64(r.Timeframe) || g.bars[t+1].open > g.bars[t].end) {
			break
		}
	}
	return t
}

// A grid is a panel's bars, after enough of the calendar's earlier ones to tell
// the age of a value from before the panel.
type grid struct {
	bars []bar
	zone *time.Location
}

type bar struct {
	open, end int64
	date      int64 // of its session, at midnight UTC
}

func newGrid(p *market.Panel, cal *market.Calendar, earlier int) grid {
	var bars []bar // latest first
	for q := cal.QuarterOf(p.Times[0]); len(bars) < earlier; q-- {
		sessions, err := cal.Sessions(q)
		if err != nil {
			break // The calendar reaches no further back.
		}
		for _, session := range slices.Backward(sessions) {
			for _, b := range slices.Backward(barsOf(session, p.Interval, cal)) {
				if b.end <= p.Times[0] && len(bars) < earlier {
					bars = append(bars, b)
				}
			}
		}
	}
	slices.Reverse(bars)
	var date int64
	for t, open := range p.Times {
		if t == 0 || p.SessionOpen[t] != p.SessionOpen[t-1] {
			date = midnight(cal.Date(open))
		}
		bars = append(bars, bar{open, p.End(t), date})
	}
	return grid{bars, cal.Location()}
}

func barsOf(session market.Session, tf market.Timeframe, cal *market.Calendar) []bar {
	date, length := midnight(cal.Date(session.Open)), 60*int64(tf)
	if tf == market.Daily {
		return []bar{{session.Open, session.Close, date}}
	}
	var bars []bar
	for _, stretch := range cal.Stretches(session) {
		for open := stretch.Open; open < stretch.Close; open += length {
			bars = append(bars, bar{open, min(open+length, stretch.Close), date})
		}
	}
	return bars
}
