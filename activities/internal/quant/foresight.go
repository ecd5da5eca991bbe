package quant

import (
	"fmt"
	"math"
)

// A span is a return from the close of one bar to that of a later one.
type span struct{ from, to int }

// Foresight returns a warning if the signal, or its latest change, matches the
// return that follows better than an honest one is likely to. The change gives
// away a slow signal that is stamped one bar early. A daily one that is a day
// early says little of any short bar, and so is held against whole sessions too.
func Foresight(sessionOpen []int64, closes, values [][]float64) string {
	var bars, sessions []span
	for t := 1; t < len(sessionOpen); t++ {
		bars = append(bars, span{t - 1, t})
		if sessionOpen[t] != sessionOpen[t-1] {
			sessions = append(sessions, span{t, t})
		} else if len(sessions) > 0 {
			sessions[len(sessions)-1].to = t
		}
	}
	for _, over := range []struct {
		what  string
		spans []span
	}{{"the next bar's return", bars}, {"the return over the rest of the session", sessions}} {
		for k, what := range []string{"its value", "its latest change"} {
			// The second bound keeps chance out.
			const implausible, standardErrors = 0.25, 4
			if rho, n := match(closes, values, over.spans, k == 1); math.Abs(rho) > max(implausible, standardErrors/math.Sqrt(n)) {
				return fmt.Sprintf("%s has a rank correlation of %.2f with %s, which is implausible; "+
					"check that each value was known by the close of the bar that its time names", what, rho, over.what)
			}
		}
	}
	return ""
}

// match returns the assets' mean rank correlation between each span's return and
// the value at its start, or that value's change since the span before. Assets
// move together, so only the longest one's spans count as independent.
func match(closes, values [][]float64, spans []span, change bool) (rho, longest float64) {
	var sum, pairs float64
	var x, returns []float64
	var byX, byGains ranking
	for i, row := range closes {
		x, returns = x[:0], returns[:0]
		for k := 1; k < len(spans); k++ {
			s := spans[k]
			v, r := values[i][s.from], row[s.to]/row[s.from]-1
			if change {
				v -= values[i][spans[k-1].from]
			}
			if s.to > s.from && !math.IsNaN(v+r) {
				x, returns = append(x, v), append(returns, r)
			}
		}
		byX.rank(x)
		byGains.rank(returns)
		if rho, n := byX.correlation(&byGains), float64(len(x)); !math.IsNaN(rho) {
			sum, pairs, longest = sum+rho*n, pairs+n, max(longest, n)
		}
	}
	return sum / pairs, longest
}
