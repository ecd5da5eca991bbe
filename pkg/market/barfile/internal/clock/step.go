package clock

import "github.com/topogrid/topogrid/pkg/market"

// Spacing describes the distances between sorted bars, in seconds.
type Spacing struct {
	// Step is the commonest distance, or 0 if the bars all have one time. The shorter wins a tie.
	Step int64
	// Grain is the greatest divisor of the distances that are whole minutes.
	Grain int64
	// Firm says that Step is the rule, and not the chance of a few or thinly traded bars.
	Firm bool
}

// SpacingOf measures sorted bars.
func SpacingOf(bars []market.Bar) Spacing {
	counts := map[int64]int{}
	var current int64
	run := 0
	for i := 1; i < len(bars); i++ {
		if d := bars[i].Time - bars[i-1].Time; d == current {
			run++
		} else if d > 0 {
			counts[current] += run
			current, run = d, 1
		}
	}
	counts[current] += run
	delete(counts, 0)
	var s Spacing
	inDay := 0
	for d, n := range counts {
		if n > counts[s.Step] || n == counts[s.Step] && d < s.Step {
			s.Step = d
		}
		if d < 8*hour {
			inDay += n
		}
		for d%60 == 0 && d != 0 {
			s.Grain, d = d, s.Grain%d
		}
	}
	s.Firm = counts[s.Step] >= 4 && 10*counts[s.Step] >= 7*inDay
	return s
}
