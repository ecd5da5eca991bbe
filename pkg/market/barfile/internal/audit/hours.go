package audit

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/clock"
)

// hours checks that trading starts, pauses and ends where the calendar says.
func (a *subject) hours() string {
	if a.daily() {
		return ""
	}
	faults := append(a.emptyHours(), a.busyOutside()...)
	remedy := "check --timezone and input.stamp, and that the calendar has this market's hours and calendar.breaks"
	if markets := clock.BetterMarkets(a.Bars, a.step, a.cal, false); markets != nil {
		remedy = fmt.Sprintf("the hours are those of %s, so set --calendar", strings.Join(markets, " or "))
	} else if faults == nil {
		return ""
	}
	if faults == nil {
		return fmt.Sprintf("the bars do not keep to the sessions of the %s calendar; %s", a.cal.Name(), remedy)
	}
	return fmt.Sprintf("unlike the %s calendar, %s (%s time); %s", a.cal.Name(), strings.Join(faults, " and "), a.cal.Location(), remedy)
}

func (a *subject) clock(unix int64) string {
	return time.Unix(unix, 0).In(a.cal.Location()).Format("15:04")
}

// emptyHours words the parts of the session that nearly never have a bar, in an asset that mostly has one.
func (a *subject) emptyHours() (faults []string) {
	if len(a.sessions) < 2 {
		return nil
	}
	model := slices.MaxFunc(a.sessions, func(x, y session) int { return int((x.Close - x.Open) - (y.Close - y.Open)) })
	slots := int((model.Close - model.Open + a.step - 1) / a.step)
	seen, due := make([]float64, slots), make([]float64, slots)
	for _, s := range a.sessions {
		if s.Close-s.Open != model.Close-model.Open {
			continue
		}
		for _, part := range a.cal.Stretches(s.Session) {
			for k := (part.Open - s.Open + a.step - 1) / a.step; k*a.step < part.Close-s.Open; k++ {
				due[k]++
			}
		}
		next := 0 // A bar off the grid covers parts of two slots.
		for _, b := range s.bars {
			since := b.Time - s.Open
			for k := max(next, int(since/a.step)); k < slots && int64(k-1)*a.step < since; k++ {
				seen[k], next = seen[k]+1, k+1
			}
		}
	}
	var shares []float64
	for k := range due {
		if due[k] > 0 && seen[k] > 0.1*due[k] {
			shares = append(shares, seen[k]/due[k])
		}
	}
	if usual := median(shares); due[0] < 2 || usual < 0.6 || due[0] < 8 && (usual < 1 || shares[len(shares)/10] < 1) {
		return nil
	}
	empty := func(k int) bool { return k < slots && due[k] > 0 && seen[k] <= 0.1*due[k] }
	for k := 0; k < slots && len(faults) < 3; k++ {
		if !empty(k) {
			continue
		}
		from := k
		for empty(k) {
			k++
		}
		begins, ends := a.clock(model.Open+int64(from)*a.step), a.clock(model.Open+int64(k)*a.step)
		switch {
		case from == 0:
			faults = append(faults, "trading starts at "+ends)
		case k == slots:
			faults = append(faults, "trading ends at "+begins)
		default:
			faults = append(faults, fmt.Sprintf("trading pauses from %s to %s each day", begins, ends))
		}
	}
	return faults
}

// busyOutside words the edges beyond which trading goes on at the session's own
// pace. Extended hours are far quieter.
func (a *subject) busyOutside() []string {
	if len(a.sessions) < 2 || a.cal.SessionMinutes() > 23*60 {
		return nil
	}
	window := max(30*60, a.step)
	var inside, before, after, paused []float64
	for i := 0; i < len(a.sessions); i += 1 + len(a.sessions)/64 {
		s := a.sessions[i]
		// within gives the lower quartile, since feeds repeat an auction's volume in single bars.
		within := func(from, to int64) float64 {
			volumes := make([]float64, max(1, (to-from)/a.step))
			n := 0
			for _, b := range a.Bars[max(0, s.from-len(volumes)):min(len(a.Bars), s.to+1+len(volumes))] {
				if b.Time >= from && b.Time < to && n < len(volumes) {
					volumes[n], n = b.Volume, n+1
				}
			}
			slices.Sort(volumes)
			return volumes[len(volumes)/4]
		}
		inside = append(inside, within(s.bars[0].Time, s.bars[len(s.bars)-1].Time+a.step))
		// The bar at the close may be the closing auction.
		before, after = append(before, within(s.Open-window, s.Open)), append(after, within(s.Close+a.step, s.Close+max(window, 2*a.step)))
		if parts := a.cal.Stretches(s.Session); len(parts) > 1 {
			paused = append(paused, within(parts[0].Close, parts[1].Open))
		}
	}
	pace := median(inside)
	var when []string
	for i, volumes := range [][]float64{before, paused, after} {
		if pace > 0 && median(volumes) > 0.7*pace {
			when = append(when, [...]string{"before the open", "in the break", "after the close"}[i])
		}
	}
	if when == nil {
		return nil
	}
	return []string{"trading runs at full pace " + strings.Join(when, " and ")}
}
