package quad

import "math"

// A Tally sums up four positions p over some moves m: m·p, m·p of the bar before,
// the size of the change in p, and the size of p.
type Tally struct{ Gross, Delayed, Traded, Held Quad }

// Trade adds moves to a tally, and updates position to that behind the last. The
// position behind move k is bought[from[k]] − bought[from[k]−hold], for each hold.
// from must ascend: the assembly's bounds are checked at its ends alone.
func Trade(sum *Tally, position *Quad, moves []float64, from []int, bought []float64, holds *[Lanes]int) {
	if from = from[:len(moves)]; useAVX2 && len(from) > 0 {
		_, _ = bought[from[0]-1-max(holds[0], holds[1], holds[2], holds[3])], bought[from[len(from)-1]]
		tradeAVX2(sum, position, moves, from, bought, holds)
		return
	}
	for l, hold := range holds {
		gross, delayed, traded, held, before := sum.Gross[l], sum.Delayed[l], sum.Traded[l], sum.Held[l], position[l]
		for k, t := range from {
			now := bought[t] - bought[t-hold]
			gross += moves[k] * now
			delayed += moves[k] * (bought[t-1] - bought[t-1-hold])
			traded += math.Abs(now - before)
			held += math.Abs(now)
			before = now
		}
		sum.Gross[l], sum.Delayed[l], sum.Traded[l], sum.Held[l], position[l] = gross, delayed, traded, held, before
	}
}
