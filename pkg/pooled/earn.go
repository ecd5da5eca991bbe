package pooled

import (
	"math"

	"github.com/topogrid/topogrid/pkg/internal/quad"
)

// Earnings are what a signal's probes earned in one period.
type Earnings struct {
	// Sessions holds each session's opening time, in Unix seconds.
	Sessions []int64 `json:"sessions"`
	// Bars counts the bars in all of them.
	Bars int `json:"bars"`
	// Books holds each kind at each of [Holds], kind by kind.
	Books []Book `json:"books"`
	// Surface is nil unless the caller sets it, from [Market.Regress].
	Surface *Regression `json:"surface,omitempty"`
}

// A Book is the account of one probe. It buys an asset's weight at each
// observed close, and holds it for Hold bars. Its slices go by session.
type Book struct {
	Kind Kind `json:"kind"`
	Hold int  `json:"hold"`
	// Gross is the P&L, and Delayed the P&L with every weight used one bar later.
	Gross   []float64 `json:"gross"`
	Delayed []float64 `json:"delayed"`
	// Traded is the amount bought or sold, down to the sale at an asset's last close.
	Traded []float64 `json:"traded"`
	// Held is the size of the position behind each move, summed over all moves.
	Held float64 `json:"held"`
	// Exposure turns P&L into the return that goes with one standard deviation
	// of the signal.
	Exposure float64 `json:"exposure"`
}

// Holds returns 1, 2, 4, … up to the first that reaches a horizon of H bars.
func Holds(H int) []int {
	holds := []int{1}
	for h := 1; h < H; h *= 2 {
		holds = append(holds, 2*h)
	}
	return holds
}

// Earn trades a signal up to a horizon of H bars. Each value must be known at
// its bar's close. Earn panics unless values has the shape of the closes.
func (m *Market) Earn(values [][]float64, H int) *Earnings {
	e, holds := &Earnings{Sessions: m.sessions, Bars: m.first[len(m.sessions)]}, Holds(H)
	for _, k := range kinds {
		for _, h := range holds {
			sums := table(3, len(m.sessions))
			e.Books = append(e.Books, Book{Kind: k.kind, Hold: h, Gross: sums[0], Delayed: sums[1], Traded: sums[2]})
		}
	}
	for _, s := range m.stretches() {
		r := &reading{s, s.cut(values), s.inverseVolatility()}
		weights := table(len(values), s.bars())
		for j, k := range kinds {
			k.loadings(r, weights)
			exposure, books := r.weigh(weights, k.neutral), e.Books[j*len(holds):][:len(holds)]
			for b := range books {
				books[b].Exposure += exposure
			}
			s.trade(books, weights)
		}
	}
	return e
}

// legs are an asset's moves, each with the bar of the close from which it starts.
// Nothing is traded within a leg, so a position stays what it was through a gap.
type legs struct {
	moves []float64
	from  []int
	first []int // Session j has the legs first[j] to first[j+1]−1, which end in it.
}

// read sets l to the legs of an asset, with lead added to each bar.
func (l *legs) read(s *stretch, asset, lead int) {
	moves, from, first := l.moves[:0], l.from[:0], l.first[:0]
	start := s.firstClose(asset)
	for j := range s.sessions() {
		first = append(first, len(moves))
		for t := max(start+1, s.first[j]); t < s.first[j+1]; t++ {
			if move := s.moves[asset][t]; !math.IsNaN(move) {
				moves, from, start = append(moves, move), append(from, lead+start), t
			}
		}
	}
	*l = legs{moves, from, append(first, len(moves))}
}

// in returns the legs that end in a session.
func (l *legs) in(session int) (moves []float64, from []int) {
	a, b := l.first[session], l.first[session+1]
	return l.moves[a:b], l.from[a:b]
}

// trade adds what the weights earn to books, whose holds must ascend.
func (s *stretch) trade(books []Book, weights [][]float64) {
	type group struct {
		holds   [quad.Lanes]int
		tallies []quad.Tally // by session
	}
	groups := make([]group, (len(books)+quad.Lanes-1)/quad.Lanes)
	for b, book := range books {
		groups[b/quad.Lanes].holds[b%quad.Lanes] = book.Hold
	}
	for g := range groups {
		groups[g].tallies = make([]quad.Tally, s.sessions())
	}

	// bought[lead+t] is the sum of the weights up to bar t, so a position is a
	// difference of two of them.
	lead := books[len(books)-1].Hold + 1
	bought := make([]float64, lead+s.bars())
	var legs legs
	for i, row := range weights {
		var sum float64
		for t, w := range row {
			if known(w) {
				sum += w
			}
			bought[lead+t] = sum
		}
		legs.read(s, i, lead)
		for _, g := range groups {
			var position quad.Quad
			var last int
			for j := range g.tallies {
				if moves, from := legs.in(j); len(moves) > 0 {
					quad.Trade(&g.tallies[j], &position, moves, from, bought, &g.holds)
					last = j
				}
			}
			for l, p := range position {
				g.tallies[last].Traded[l] += math.Abs(p)
			}
		}
	}

	for b := range books {
		book, l := &books[b], b%quad.Lanes
		for j, t := range groups[b/quad.Lanes].tallies {
			book.Gross[s.offset+j], book.Delayed[s.offset+j], book.Traded[s.offset+j] = t.Gross[l], t.Delayed[l], t.Traded[l]
			book.Held += t.Held[l]
		}
	}
}
