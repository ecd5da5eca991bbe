// Package synth generates a seeded, invented stock market of 5-minute bars on
// the New York calendar.
//
// Its returns have a common factor, clustered volatility, a U-shaped day and
// overnight moves, and nothing predicts their sign unless [Params.Effect]
// plants a link. It serves as a demo, and as a market whose truth is known.
package synth

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/topogrid/topogrid/pkg/market"
)

// StrongEffect is a value of [Params.Effect] at which the robust test finds
// the link in over 80% of the cells of its timeframe.
const StrongEffect = 3

const interval market.Timeframe = 5

const (
	mostAssets = 1000
	mostEffect = 5
)

// Params describes a market.
type Params struct {
	Assets   int            `json:"assets"`
	From     market.Quarter `json:"from"`
	Quarters int            `json:"quarters"`
	Seed     uint64         `json:"seed"`
	// Effect is how far a price drifts in a session, in its usual daily moves,
	// while its trailing ball degree is one standard deviation above its mean.
	Effect float64 `json:"effect"`
	// EffectTimeframe is the timeframe whose graphs give that degree.
	EffectTimeframe market.Timeframe `json:"effect_timeframe"`
	// Gaps removes, from each asset and quarter, bars for every tier of imputation.
	Gaps bool `json:"gaps"`
}

// DefaultParams returns the demo: ten assets from 2025Q2 to 2026Q1, with gaps and no link.
func DefaultParams() Params {
	const secondQuarterOf2025 = 4*2025 + 1
	return Params{Assets: 10, From: secondQuarterOf2025, Quarters: 4, Seed: 1, EffectTimeframe: 30, Gaps: true}
}

// Validate reports the first setting that is wrong.
func (p Params) Validate() error {
	_, _, err := p.sessions()
	return err
}

// sessions checks p and returns its calendar and the sessions of each quarter.
func (p Params) sessions() (*market.Calendar, [][]market.Session, error) {
	cal, err := market.NewCalendar(market.DefaultCalendar())
	switch {
	case err != nil:
		return nil, nil, err
	case p.Assets < 1 || p.Assets > mostAssets:
		return nil, nil, fmt.Errorf("assets is %d, but must be from 1 to %d", p.Assets, mostAssets)
	case p.From.Length() != market.ByQuarter:
		return nil, nil, fmt.Errorf("from is %s, but must be a quarter such as 2025Q2", p.From)
	case p.Quarters < 1:
		return nil, nil, fmt.Errorf("quarters is %d, but must be 1 or more", p.Quarters)
	case !(math.Abs(p.Effect) <= mostEffect):
		return nil, nil, fmt.Errorf("effect is %g, but must be from -%d to %[2]d; 0 plants no link and %d a strong one",
			p.Effect, mostEffect, StrongEffect)
	case p.Effect != 0 && p.Assets < 3:
		return nil, nil, fmt.Errorf("assets is %d, but an effect needs 3 or more, since fewer give a graph with no edges", p.Assets)
	case p.Effect != 0 && (p.EffectTimeframe < interval || p.EffectTimeframe%interval != 0 || int(p.EffectTimeframe) > cal.SessionMinutes()):
		return nil, nil, fmt.Errorf("effect_timeframe is %s, but must be a multiple of %s that fits in a session, such as 30m",
			p.EffectTimeframe, interval)
	}
	var quarters [][]market.Session
	for k := range p.Quarters {
		sessions, err := cal.Sessions(p.From + market.Quarter(k))
		if err != nil {
			return nil, nil, fmt.Errorf("from is %s and quarters is %d, but the market must lie within 2000Q1 to 2030Q4", p.From, p.Quarters)
		}
		quarters = append(quarters, sessions)
	}
	return cal, quarters, nil
}

// Generate returns the market's series, sorted by name: SYN001, SYN002 and so on.
// More quarters leave the earlier ones as they were. With no effect, more
// assets leave the others as they were too.
func Generate(p Params) ([]market.Series, error) {
	cal, quarters, err := p.sessions()
	if err != nil {
		return nil, err
	}
	days := newDays(slices.Concat(quarters...), p.stream(0, forPrices))
	series := make([]market.Series, p.Assets)
	for i := range series {
		series[i] = market.Series{Asset: fmt.Sprintf("SYN%03d", i+1), Interval: interval, Bars: trade(days, p.stream(i+1, forPrices))}
	}
	slices.SortFunc(series, func(a, b market.Series) int { return cmp.Compare(a.Asset, b.Asset) })
	if p.Effect != 0 {
		if err := plant(series, cal, p); err != nil {
			return nil, fmt.Errorf("plant the effect: %w", err)
		}
	}
	if p.Gaps {
		for i := range series {
			series[i].Bars = cutGaps(series[i].Bars, quarters, p.stream(i+1, forGaps))
		}
	}
	return series, nil
}

const (
	forPrices = iota
	forGaps
)

// stream returns the random numbers of one asset, or for 0 of the market, for one purpose.
func (p Params) stream(asset int, purpose uint64) *rand.Rand {
	// Neighbouring seeds are scrambled, so that their streams are unrelated.
	seeds := rand.NewPCG(p.Seed, uint64(asset)<<1|purpose)
	return rand.New(rand.NewPCG(seeds.Uint64(), seeds.Uint64()))
}

// cutGaps removes from each quarter three single bars, two runs of 2 to 5 and
// one of 6 to 30, each in a session of its own.
func cutGaps(bars []market.Bar, quarters [][]market.Session, rng *rand.Rand) []market.Bar {
	const step = 60 * int64(interval)
	gone := map[int64]bool{}
	for _, sessions := range quarters {
		order := rng.Perm(len(sessions))
		for k, n := range []int64{1, 1, 1, 2 + rng.Int64N(4), 2 + rng.Int64N(4), 6 + rng.Int64N(25)} {
			s := sessions[order[k]]
			first := 1 + rng.Int64N((s.Close-s.Open)/step-n-1)
			for b := range n {
				gone[s.Open+(first+b)*step] = true
			}
		}
	}
	return slices.DeleteFunc(bars, func(b market.Bar) bool { return gone[b.Time] })
}
