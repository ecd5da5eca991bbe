// Package pooled asks of a signal whether it predicts returns, in any asset and
// at any horizon, with one test over all assets and periods.
//
// It turns the signal into a few fixed trading rules, the probes, and asks
// whether the best of them earns more than chance allows. Each move enters
// once, weighted by something known before it, so overlapping horizons, a
// persistent signal and the assets' common factor need no model.
//
// [NewMarket] and [Market.Earn] work on one period at one timeframe.
// [Family.Test] joins the periods. Tables are indexed [asset][bar], and NaN
// stands for a value that does not exist.
package pooled

import (
	"math"
	"slices"
	"time"
)

const (
	volatilitySessions = 20 // An asset's volatility is that of so many earlier sessions,
	volatilityMoves    = 10 // which must hold so many moves.
	warmUpSessions     = 5  // No probe trades in a period's first sessions.
)

// A Market holds the prices of one period at one timeframe.
type Market struct {
	// moves holds, at each observed close, the simple return since the one
	// before it, also across a night or a gap. A log return would not do: its
	// mean falls with its variance, so any gauge of volatility would predict it.
	moves [][]float64

	closes   [][]float64
	sessions []int64 // when each opened
	first    []int   // each session's first bar, and then the number of bars
}

// NewMarket takes the opening time of each bar's session, in Unix seconds, and
// the closes. A close that was imputed, and so not observed, must be NaN.
func NewMarket(sessionOpen []int64, closes [][]float64) *Market {
	m := &Market{closes: closes, moves: table(len(closes), len(sessionOpen))}
	for t, open := range sessionOpen {
		if t == 0 || open != sessionOpen[t-1] {
			m.sessions, m.first = append(m.sessions, open), append(m.first, t)
		}
	}
	m.first = append(m.first, len(sessionOpen))
	for i, prices := range closes {
		previous := math.NaN()
		for t, price := range prices {
			m.moves[i][t] = price/previous - 1
			if !math.IsNaN(price) {
				previous = price
			}
		}
	}
	return m
}

// A stretch is a run of sessions that the probes trade with no memory of
// earlier ones. Its bars and sessions count from its own start.
type stretch struct {
	closes, moves [][]float64
	first         []int // as in Market
	session       []int // by bar
	// offset and start place it among the market's sessions and bars.
	offset, start int
}

func (s *stretch) bars() int     { return len(s.session) }
func (s *stretch) sessions() int { return len(s.first) - 1 }

// cut returns the stretch's part of one of the market's tables.
func (s *stretch) cut(whole [][]float64) [][]float64 {
	part := make([][]float64, len(whole))
	for i, row := range whole {
		part[i] = row[s.start:][:s.bars()]
	}
	return part
}

// stretches returns the whole period, or each calendar year of a longer one.
// Over many years a price level stays above its own past mean, and would seem
// to predict the market's drift.
func (m *Market) stretches() []*stretch {
	const longestYear = 366 * secondsPerDay
	n := len(m.sessions)
	year := func(session int) int { return time.Unix(m.sessions[session], 0).UTC().Year() }
	var all []*stretch
	for from, to := 0, 1; to <= n; to++ {
		if to == n || year(to) != year(from) && m.sessions[n-1]-m.sessions[0] > longestYear {
			all, from = append(all, m.stretch(from, to)), to
		}
	}
	return all
}

func (m *Market) stretch(from, to int) *stretch {
	s := &stretch{offset: from, start: m.first[from], first: []int{0}}
	for j := range to - from {
		s.session = append(s.session, slices.Repeat([]int{j}, m.first[from+j+1]-m.first[from+j])...)
		s.first = append(s.first, s.bars())
	}
	s.closes, s.moves = s.cut(m.closes), s.cut(m.moves)
	return s
}

// inverseVolatility returns 1/σ by asset and session, or 0 where the asset may
// not be traded. σ is the root mean square of its moves in earlier sessions.
func (s *stretch) inverseVolatility() [][]float64 {
	inverse := table(len(s.moves), s.sessions())
	squares, counts := make([]float64, s.sessions()), make([]float64, s.sessions())
	for i, moves := range s.moves {
		clear(squares)
		clear(counts)
		for t := s.firstClose(i) + 1; t < len(moves); t++ {
			if move := moves[t]; !math.IsNaN(move) {
				squares[s.session[t]] += move * move
				counts[s.session[t]]++
			}
		}
		for j := warmUpSessions; j < s.sessions(); j++ {
			var sum, n float64
			for k := max(0, j-volatilitySessions); k < j; k++ {
				sum, n = sum+squares[k], n+counts[k]
			}
			if n >= volatilityMoves && sum > 0 {
				inverse[i][j] = math.Sqrt(n / sum)
			}
		}
	}
	return inverse
}

// firstClose returns the bar of an asset's first observed close, or −1.
func (s *stretch) firstClose(asset int) int {
	return slices.IndexFunc(s.closes[asset], func(price float64) bool { return !math.IsNaN(price) })
}

func table(rows, columns int) [][]float64 {
	t, cells := make([][]float64, rows), make([]float64, rows*columns)
	for i := range t {
		t[i] = cells[i*columns:][:columns:columns]
	}
	return t
}
