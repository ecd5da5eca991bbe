package score

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// A Standing is one asset's place among its peers.
type Standing struct {
	// Asset is the asset's index in the scores.
	Asset int `json:"asset"`
	// Rank is 1 for the highest latest score. Equal scores share a rank.
	Rank int `json:"rank"`
	// Latest is the score at the last snapshot.
	Latest float64 `json:"latest"`
	// Mean is the mean score over all snapshots.
	Mean float64 `json:"mean"`
	// TopShare is the share of sessions that the asset spent in the top quarter.
	TopShare float64 `json:"top_share"`
	// Peripheral reports whether the asset is persistently peripheral.
	Peripheral bool `json:"peripheral"`
}

// Survey ranks the assets by their latest score, highest first, and marks those
// that are persistently peripheral. sessions labels each snapshot with its
// session, for example by the session's opening time.
//
// An asset is in a session's top quarter if its mean score there is among the
// ⌈N/4⌉ highest; a tie across that line counts for nobody. It is peripheral if
// that holds in over half of the sessions, and in so many that a daily lottery
// would mark any of the N assets less than 5% of the time. With ten assets that
// takes at least five sessions.
func Survey(s *Scores, sessions []int64) ([]Standing, error) {
	n := len(s.Total)
	if n < 2 || len(sessions) == 0 {
		return nil, errors.New("a ranking needs at least 2 assets and 1 snapshot; add bars")
	}
	for i, total := range s.Total {
		if len(total) != len(sessions) {
			return nil, fmt.Errorf("asset %d has %d scores, but %d snapshots have a session; give one session for each snapshot",
				i, len(total), len(sessions))
		}
	}
	places := (n + 3) / 4
	tops, days := countTops(s.Total, sessions, places)
	lottery := distuv.Binomial{N: days, P: float64(places) / float64(n)}
	out := make([]Standing, n)
	for i, total := range s.Total {
		out[i] = Standing{
			Asset: i, Latest: total[len(total)-1], Mean: stat.Mean(total, nil), TopShare: tops[i] / days,
			Peripheral: tops[i] > days/2 && lottery.Survival(tops[i]-1) < 0.05/float64(n),
		}
	}
	slices.SortStableFunc(out, func(a, b Standing) int { return cmp.Compare(b.Latest, a.Latest) })
	for i := range out {
		out[i].Rank = i + 1
		if i > 0 && out[i].Latest == out[i-1].Latest {
			out[i].Rank = out[i-1].Rank
		}
	}
	return out, nil
}

// countTops returns how many sessions each asset spent in the highest places,
// and the number of sessions.
func countTops(total [][]float64, sessions []int64, places int) (tops []float64, days float64) {
	tops = make([]float64, len(total))
	sums := make([]float64, len(total))
	for start, end := 0, 0; start < len(sessions); start = end {
		for end < len(sessions) && sessions[end] == sessions[start] {
			end++
		}
		for i := range sums {
			sums[i] = floats.Sum(total[i][start:end])
		}
		bestOfRest := slices.Sorted(slices.Values(sums))[len(sums)-places-1]
		for i, sum := range sums {
			if sum > bestOfRest {
				tops[i]++
			}
		}
		days++
	}
	return tops, days
}
