package pooled

import "math"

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

// A leg is one move of an asset, with the bar of the close from which it starts.
type leg struct {
	from, session int // The session is the market's, and that in which the move ends.
	move          float64
}

// legs appends an asset's moves to dst. Nothing is traded within a leg, so a
// position stays what it was through a gap.
func (s *stretch) legs(dst []leg, asset int) []leg {
	from := s.firstClose(asset)
	for t := from + 1; t < s.bars(); t++ {
		if move := s.moves[asset][t]; !math.IsNaN(move) {
			dst, from = append(dst, leg{from, s.offset + s.session[t], move}), t
		}
	}
	return dst
}

// trade adds what the weights earn to books, whose holds must ascend.
func (s *stretch) trade(books []Book, weights [][]float64) {
	// bought[lead+t] is the sum of the weights up to bar t, so a position is a
	// difference of two of them.
	lead := books[len(books)-1].Hold + 1
	bought := make([]float64, lead+s.bars())
	var legs []leg
	for i, row := range weights {
		if legs = s.legs(legs[:0], i); len(legs) == 0 {
			continue
		}
		var sum float64
		for t, w := range row {
			if known(w) {
				sum += w
			}
			bought[lead+t] = sum
		}
		for b := range books {
			books[b].add(legs, bought[lead-1:], bought[lead-1-books[b].Hold:])
		}
	}
}

// add books one asset's legs. bought[t+1] and sold[t+1] are the totals by bar t.
func (b *Book) add(legs []leg, bought, sold []float64) {
	var before, held float64
	for len(legs) > 0 {
		session := legs[0].session
		var gross, delayed, traded float64
		for ; len(legs) > 0 && legs[0].session == session; legs = legs[1:] {
			from, move := legs[0].from, legs[0].move
			position := bought[from+1] - sold[from+1]
			gross += move * position
			delayed += move * (bought[from] - sold[from])
			traded += math.Abs(position - before)
			held += math.Abs(position)
			before = position
		}
		if len(legs) == 0 {
			traded += math.Abs(before)
		}
		b.Gross[session] += gross
		b.Delayed[session] += delayed
		b.Traded[session] += traded
	}
	b.Held += held
}
