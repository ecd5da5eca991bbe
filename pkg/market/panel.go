package market

import (
	"fmt"
	"math"
)

// Tier says how a bar came to be.
type Tier uint8

// The tiers of imputation, from the shortest gaps to the longest.
const (
	Observed  Tier = iota // the bar is in the source
	Carried               // the previous close
	Smoothed              // a Kalman smoother on the asset's own returns
	Regressed             // a regression on its peers' returns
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

// absorb extends bar t of asset i by b, which must come after all that it holds.
func (p *Panel) absorb(i, t int, b Bar) {
	if p.Close[i][t] == 0 {
		p.Open[i][t], p.Low[i][t] = b.Open, b.Low
	}
	p.High[i][t] = max(p.High[i][t], b.High)
	p.Low[i][t] = min(p.Low[i][t], b.Low)
	p.Close[i][t] = b.Close
	p.Volume[i][t] += b.Volume
}

// cut keeps only the bars from one index up to another.
func (p *Panel) cut(from, to int) {
	p.Times, p.SessionOpen = p.Times[from:to], p.SessionOpen[from:to]
	for i := range p.Assets {
		for _, column := range [][][]float64{p.Open, p.High, p.Low, p.Close, p.Volume} {
			column[i] = column[i][from:to]
		}
		p.Imputed[i] = p.Imputed[i][from:to]
	}
}

// startsSession reports whether bar t is the panel's first of its session.
func (p *Panel) startsSession(t int) bool { return t == 0 || p.SessionOpen[t] != p.SessionOpen[t-1] }

// Aggregate returns the panel in bars of length tf, which must be a multiple of
// its interval. Bars are counted from each session's open and end at its close,
// so a session's last bar may be short. Each takes the highest tier of its parts.
func (p *Panel) Aggregate(tf Timeframe) (*Panel, error) {
	if p.Interval < 1 || tf < 1 || tf%p.Interval != 0 {
		return nil, fmt.Errorf("timeframe %s cannot be built from %s bars; choose a multiple of %[2]s, or supply finer bars",
			tf, p.Interval)
	}
	out := &Panel{Assets: p.Assets, Interval: tf}
	into := make([]int, len(p.Times))
	for t, at := range p.Times {
		start := at - (at-p.SessionOpen[t])%tf.seconds()
		if t == 0 || start != out.Times[len(out.Times)-1] {
			out.Times = append(out.Times, start)
			out.SessionOpen = append(out.SessionOpen, p.SessionOpen[t])
		}
		into[t] = len(out.Times) - 1
	}
	out.allocate()
	for i := range p.Assets {
		for t, k := range into {
			out.absorb(i, k, Bar{Open: p.Open[i][t], High: p.High[i][t], Low: p.Low[i][t], Close: p.Close[i][t], Volume: p.Volume[i][t]})
			out.Imputed[i][k] = max(out.Imputed[i][k], p.Imputed[i][t])
		}
	}
	return out, nil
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
