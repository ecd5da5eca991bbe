package quant

import (
	"fmt"
	"math"
)

// Foresight returns a warning if the signal, or its latest change, matches the
// next bar's return better than an honest one is likely to. The change gives
// away a slow signal that is stamped one bar early.
func Foresight(closes, values [][]float64) string {
	// The second bound keeps chance out.
	const implausible, standardErrors = 0.25, 4
	for _, probe := range []struct {
		what string
		at   func(row []float64, t int) float64
	}{
		{"its value", func(row []float64, t int) float64 { return row[t] }},
		{"its latest change", func(row []float64, t int) float64 { return row[t] - row[t-1] }},
	} {
		var sum, pairs, longest float64
		var x, returns []float64
		var byX, byGains ranking
		for i, row := range closes {
			x, returns = x[:0], returns[:0]
			for t := 1; t+1 < len(row); t++ {
				if v, r := probe.at(values[i], t), row[t+1]/row[t]-1; !math.IsNaN(v + r) {
					x, returns = append(x, v), append(returns, r)
				}
			}
			byX.rank(x)
			byGains.rank(returns)
			if rho, n := byX.correlation(&byGains), float64(len(x)); !math.IsNaN(rho) {
				sum, pairs, longest = sum+rho*n, pairs+n, max(longest, n)
			}
		}
		// Assets move together, so only one asset's bars count as independent.
		if rho := sum / pairs; math.Abs(rho) > max(implausible, standardErrors/math.Sqrt(longest)) {
			return fmt.Sprintf("%s has a rank correlation of %.2f with the next bar's return, which is implausible; "+
				"check that each value was known by the close of the bar that its time names", probe.what, rho)
		}
	}
	return ""
}
