package market

import (
	"fmt"
	"math"
	"slices"
)

// Tier says how a bar came to be.
type Tier uint8

// The tiers of imputation, from the shortest gaps to the longest.
const (
	Observed  Tier = iota // the bar is in the source
	Carried               // the previous close
	Smoothed              // a Kalman smoother on the asset's own returns
	Regressed             // a regression on its peers' returns
	// Absent marks filler where an asset of a changing universe is not listed,
	// or is no member. It has no price there, and nothing may be earned on it.
	Absent
)

// longestSmoothed is the longest gap, in bars, that is filled without peers.
const longestSmoothed = 5

// tierOf returns the tier that fills a gap of n bars.
func tierOf(n int) Tier {
	switch {
	case n == 1:
		return Carried
	case n <= longestSmoothed:
		return Smoothed
	}
	return Regressed
}

// TierCounts counts gaps or bars by the tier that fills them.
type TierCounts struct {
	Carried   int `json:"carried"`
	Smoothed  int `json:"smoothed"`
	Regressed int `json:"regressed"`
}

// Total returns the sum over the three tiers.
func (c TierCounts) Total() int { return c.Carried + c.Smoothed + c.Regressed }

func (c *TierCounts) add(t Tier, n int) {
	switch t {
	case Carried:
		c.Carried += n
	case Smoothed:
		c.Smoothed += n
	case Regressed:
		c.Regressed += n
	}
}

// Panel holds the bars of several assets on one grid, with none missing.
// The tables are indexed [asset][bar].
type Panel struct {
	Assets      []string    `json:"assets"`
	Interval    Timeframe   `json:"interval"`
	Times       []int64     `json:"times"`
	SessionOpen []int64     `json:"session_open"` // for each bar, when its session opened
	Open        [][]float64 `json:"open"`
	High        [][]float64 `json:"high"`
	Low         [][]float64 `json:"low"`
	Close       [][]float64 `json:"close"`
	Volume      [][]float64 `json:"volume"`
	Imputed     [][]Tier    `json:"imputed"`

	// Ends holds the time at which each bar closes; see [Panel.End].
	Ends []int64 `json:"ends,omitempty"`
	// CloseTier holds the tier of the last part of each bar that is not Absent.
	// It is nil where bars have one part; see [Panel.ObservedCloses].
	CloseTier [][]Tier `json:"close_tier,omitempty"`
}

// End returns the time at which bar t closes. A break or the end of its session
// may cut a bar short.
func (p *Panel) End(t int) int64 {
	if p.Ends == nil {
		return p.Times[t] + p.Interval.seconds()
	}
	return p.Ends[t]
}

func (p *Panel) closeTier(i, t int) Tier {
	if p.CloseTier == nil {
		return p.Imputed[i][t]
	}
	return p.CloseTier[i][t]
}

// ObservedCloses returns the closes that are real prices, as [asset][bar], and NaN for the rest.
func (p *Panel) ObservedCloses() [][]float64 {
	closes := table[float64](len(p.Assets), len(p.Times))
	for i := range closes {
		for t, c := range p.Close[i] {
			if closes[i][t] = c; p.closeTier(i, t) != Observed {
				closes[i][t] = math.NaN()
			}
		}
	}
	return closes
}

// Listed returns the bars [from, to) of asset i that lie between its Absent ones at either end.
func (p *Panel) Listed(i int) (from, to int) {
	tiers := p.Imputed[i]
	for to = len(tiers); to > 0 && tiers[to-1] == Absent; {
		to--
	}
	for from < to && tiers[from] == Absent {
		from++
	}
	return from, to
}

// Select returns the given assets in that order. The result shares the panel's
// rows. An asset that the panel lacks is Absent throughout.
func (p *Panel) Select(assets []string) *Panel {
	index := make(map[string]int, len(p.Assets))
	for i, asset := range p.Assets {
		index[asset] = i
	}
	out := &Panel{Assets: assets, Interval: p.Interval, Times: p.Times, SessionOpen: p.SessionOpen, Ends: p.Ends}
	n := len(p.Times)
	ones, absent := slices.Repeat([]float64{1}, n), slices.Repeat([]Tier{Absent}, n)
	out.Open, out.High = pick(p.Open, index, assets, ones), pick(p.High, index, assets, ones)
	out.Low, out.Close = pick(p.Low, index, assets, ones), pick(p.Close, index, assets, ones)
	out.Volume, out.Imputed = pick(p.Volume, index, assets, make([]float64, n)), pick(p.Imputed, index, assets, absent)
	if p.CloseTier != nil {
		out.CloseTier = pick(p.CloseTier, index, assets, absent)
	}
	return out
}

func pick[T any](rows [][]T, index map[string]int, assets []string, filler []T) [][]T {
	picked := make([][]T, len(assets))
	for k, asset := range assets {
		picked[k] = filler
		if i, ok := index[asset]; ok {
			picked[k] = rows[i]
		}
	}
	return picked
}

// allocate makes empty tables to fit the panel's assets and times.
func (p *Panel) allocate() {
	n, t := len(p.Assets), len(p.Times)
	p.Open, p.High, p.Low, p.Close = table[float64](n, t), table[float64](n, t), table[float64](n, t), table[float64](n, t)
	p.Volume, p.Imputed = table[float64](n, t), table[Tier](n, t)
}

func table[T any](rows, columns int) [][]T {
	t := make([][]T, rows)
	for i := range t {
		t[i] = make([]T, columns)
	}
	return t
}

// A row is one asset's bars in a panel.
type row struct{ open, high, low, close, volume []float64 }

func (p *Panel) row(i int) *row { return &row{p.Open[i], p.High[i], p.Low[i], p.Close[i], p.Volume[i]} }

// absorb extends bar t by trading that comes after all that it holds.
func (r *row) absorb(t int, open, high, low, last, volume float64) {
	if r.close[t] == 0 {
		r.open[t], r.high[t], r.low[t] = open, high, low
	}
	r.high[t], r.low[t] = max(r.high[t], high), min(r.low[t], low)
	r.close[t] = last
	r.volume[t] += volume
}

// cut keeps only the bars from one index up to another.
func (p *Panel) cut(from, to int) {
	p.Times, p.SessionOpen, p.Ends = p.Times[from:to], p.SessionOpen[from:to], p.Ends[from:to]
	for i := range p.Assets {
		for _, column := range [][][]float64{p.Open, p.High, p.Low, p.Close, p.Volume} {
			column[i] = column[i][from:to]
		}
		p.Imputed[i] = p.Imputed[i][from:to]
	}
}

// startsSession reports whether bar t is the panel's first of its session.
func (p *Panel) startsSession(t int) bool { return t == 0 || p.SessionOpen[t] != p.SessionOpen[t-1] }

// resumes reports whether bar t follows a break or a short bar within its session.
func (p *Panel) resumes(t int) bool {
	return p.Ends != nil && !p.startsSession(t) && (p.Ends[t-1] < p.Times[t] || p.Ends[t-1]-p.Times[t-1] < p.Interval.seconds())
}

// Aggregate returns the panel in bars of length tf, which must be a multiple of
// its interval. Bars are counted from each session's open and again from the end
// of each break, so the last before a break or the close may be short. A [Daily]
// bar holds a whole session. Each bar takes the highest tier of its parts, and
// is Absent only if they all are.
func (p *Panel) Aggregate(tf Timeframe) (*Panel, error) {
	if p.Interval < 1 || tf < 1 || tf%p.Interval != 0 && tf != Daily {
		return nil, fmt.Errorf("timeframe %s cannot be built from %s bars; choose a multiple of %[2]s, or supply finer bars",
			tf, p.Interval)
	}
	out := &Panel{Assets: p.Assets, Interval: tf}
	var ends []int // for each bar, one past its last part
	var origin int64
	for t, at := range p.Times {
		if p.startsSession(t) {
			origin = p.SessionOpen[t]
		} else if p.resumes(t) && tf != Daily {
			origin = at
		}
		start := origin
		if tf != Daily {
			start = at - (at-origin)%tf.seconds()
		}
		if t == 0 || start != out.Times[len(out.Times)-1] {
			out.Times, out.SessionOpen, out.Ends = append(out.Times, start), append(out.SessionOpen, p.SessionOpen[t]), append(out.Ends, 0)
			ends = append(ends, 0)
		}
		ends[len(ends)-1], out.Ends[len(ends)-1] = t+1, p.End(t)
	}
	out.allocate()
	out.CloseTier = table[Tier](len(p.Assets), len(out.Times))
	for i := range p.Assets {
		out.row(i).merge(p.row(i), ends)
		tiers, from := p.Imputed[i], 0
		if !slices.ContainsFunc(tiers, func(tier Tier) bool { return tier != Observed }) && p.CloseTier == nil {
			continue
		}
		for k, to := range ends {
			tier, last := Absent, to-1
			for t := from; t < to; t++ {
				if tiers[t] != Absent {
					if last = t; tier == Absent || tier < tiers[t] {
						tier = tiers[t]
					}
				}
			}
			out.Imputed[i][k], out.CloseTier[i][k], from = tier, p.closeTier(i, last), to
		}
	}
	return out, nil
}

// merge makes each bar of the parts from the end of the one before up to its own end.
func (r *row) merge(parts *row, ends []int) {
	from := 0
	for k, to := range ends {
		high, low, volume := parts.high[from], parts.low[from], 0.0
		for t := from; t < to; t++ {
			high, low, volume = max(high, parts.high[t]), min(low, parts.low[t]), volume+parts.volume[t]
		}
		r.open[k], r.high[k], r.low[k], r.close[k], r.volume[k], from = parts.open[from], high, low, parts.close[to-1], volume, to
	}
}

// Returns gives each bar's log return, r = ln C − ln O, as [asset][bar].
// Moves between bars, the overnight move among them, are in no return.
func (p *Panel) Returns() [][]float64 {
	r := table[float64](len(p.Assets), len(p.Times))
	for i := range r {
		for t := range r[i] {
			r[i][t] = math.Log(p.Close[i][t]) - math.Log(p.Open[i][t])
		}
	}
	return r
}
