package evidence

import (
	"context"
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/topogrid/topogrid/pkg/fofr"
)

// A Draw is what one fit gives.
type Draw struct {
	// Statistic is that of the robust test. Larger means a stronger link.
	Statistic float64 `json:"statistic"`
	// Measures describe the fitted surface.
	Measures fofr.Measures `json:"measures,omitzero"`
}

// A PlaceboResult compares a cell's fit with its fits in placebo markets.
type PlaceboResult struct {
	// P is the randomisation p-value of the link: the share of all the
	// statistics, the observed one included, that are at least the observed one.
	P float64 `json:"p"`
	// Statistic is the observed statistic of the robust test.
	Statistic float64 `json:"statistic"`
	// Replicates holds one fit for each placebo market.
	Replicates []Draw `json:"replicates"`
}

// Placebo refits a cell in markets where the score cannot predict returns.
//
// Each placebo market draws one sign for every hour of every session, counted
// from the open. A bar takes the sign of the hour in which it opens, and the
// sign multiplies its whole move from the previous close, gap included. One
// sign for all assets reflects an axis of each point cloud, also where a window
// spans two hours. No distance changes, so the score needs no new training.
//
// The signs depend only on the seed, the replicate and the hour. Give every
// cell of a grid the same seed: replicate r is then one market for all of them,
// and statistics over the grid keep the dependence between cells.
func Placebo(ctx context.Context, score []float64, bars Bars, W, H int, seed uint64, replicates int) (*PlaceboResult, error) {
	return placebo(ctx, score, bars, W, H, seed, replicates, true)
}

// PlaceboOfLink is [Placebo] without the replicates' measures, which take most of
// its time.
func PlaceboOfLink(ctx context.Context, score []float64, bars Bars, W, H int, seed uint64, replicates int) (*PlaceboResult, error) {
	return placebo(ctx, score, bars, W, H, seed, replicates, false)
}

func placebo(ctx context.Context, score []float64, bars Bars, W, H int, seed uint64, replicates int, measure bool) (*PlaceboResult, error) {
	if err := (Params{Replicates: replicates}).Validate(); err != nil {
		return nil, err
	}
	if err := bars.check(score); err != nil {
		return nil, err
	}
	design, err := fofr.NewDesign(score, W, H)
	if err != nil {
		return nil, err
	}
	logClose, n := logs(bars.Close), len(score)-1
	moves, flipped := floats.SubTo(make([]float64, n), logClose[1:], logClose[:n]), make([]float64, n)
	observed, err := design.Statistic(moves)
	if err != nil {
		return nil, err
	}
	result := &PlaceboResult{Statistic: observed, Replicates: make([]Draw, replicates)}
	coins := newCoins(bars, seed)
	atLeast := 1
	for r := range result.Replicates {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		floats.MulTo(flipped, moves, coins.toss()[1:])
		draw := &result.Replicates[r]
		if measure {
			draw.Statistic, draw.Measures, err = design.Resample(flipped)
		} else {
			draw.Statistic, err = design.Statistic(flipped)
		}
		if err != nil {
			return nil, fmt.Errorf("placebo market %d: %w", r+1, err)
		}
		if draw.Statistic >= observed*(1-tie) {
			atLeast++
		}
	}
	result.P = float64(atLeast) / float64(replicates+1)
	return result, nil
}

// tie is the relative difference within which two statistics count as equal.
// A price that moves in one hour only gives equal ones, but for rounding.
const tie = 1e-9

// coins draws the signs of one placebo market after another. Each hour has a
// random stream of its own, so its signs do not depend on which bars exist.
type coins struct {
	streams []rand.PCG // by hour
	hour    []int      // by bar
	signs   []float64  // by bar
}

func newCoins(bars Bars, seed uint64) *coins {
	const secondsPerHour = 3600
	c := &coins{hour: make([]int, len(bars.Times)), signs: make([]float64, len(bars.Times))}
	var previous int64
	for k, time := range bars.Times {
		start := time - (time-bars.SessionOpen[k])%secondsPerHour
		if k == 0 || start != previous {
			// Seeding in two steps keeps the streams of neighbouring hours unrelated.
			first := rand.NewPCG(seed, uint64(start))
			c.streams = append(c.streams, *rand.NewPCG(first.Uint64(), first.Uint64()))
		}
		c.hour[k], previous = len(c.streams)-1, start
	}
	return c
}

// toss returns the next market's sign for each bar, valid until the next call.
func (c *coins) toss() []float64 {
	var sign float64
	for k, hour := range c.hour {
		if k == 0 || hour != c.hour[k-1] {
			sign = 1 - 2*float64(c.streams[hour].Uint64()>>63)
		}
		c.signs[k] = sign
	}
	return c.signs
}
