package market

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// filler fills a panel's gaps from its observed bars alone, so the order in
// which assets are filled does not matter.
type filler struct {
	*Panel
	seen      [][]bool
	begin     int        // the first bar by which every asset has been observed
	end       int        // one past the last bar at which any is
	from, to  int        // the bars at which the asset being filled is listed
	histories []*history // by asset, each made when a gap first needs it
}

func newFiller(p *Panel) *filler {
	f := &filler{Panel: p, seen: table[bool](len(p.Assets), len(p.Times)), histories: make([]*history, len(p.Assets))}
	for i := range f.seen {
		seen := f.seen[i]
		for t, c := range p.Close[i] {
			seen[t] = c > 0
		}
		from, to := f.life(i)
		f.begin, f.end = max(f.begin, from), max(f.end, to)
	}
	return f
}

// start returns where a causal panel starts. One that began after a break
// would not show where its bars are counted from, so it waits for the next session.
func (f *filler) start() int {
	afterBreak := false
	for t := f.begin; !f.startsSession(t); t-- {
		afterBreak = afterBreak || f.resumes(t)
	}
	for t := f.begin; afterBreak && t < f.end; t++ {
		if f.startsSession(t) {
			return t
		}
	}
	return f.begin
}

// life returns the bars [from, to) from the first of asset i to its last.
func (f *filler) life(i int) (from, to int) {
	for to = len(f.Times); !f.seen[i][to-1]; {
		to--
	}
	return slices.Index(f.seen[i], true), to
}

// markAbsent marks the bars at which asset i is not listed. Those that no fill
// has reached stand still at the nearest price.
func (f *filler) markAbsent(i int) {
	row := f.row(i)
	mark := func(from, to int, price float64) {
		for t := from; t < to; t++ {
			if f.Imputed[i][t] = Absent; row.close[t] == 0 {
				row.absorb(t, price, price, price, price, 0)
			}
		}
	}
	mark(0, f.from, row.open[f.from])
	mark(f.to, len(f.Times), row.close[f.to-1])
}

// history holds the returns that the models learn from: ln C[t] − ln C[t−1]
// where both bars are observed and no night lies between, and 0 elsewhere.
type history struct {
	returns []float64
	known   []bool
	words   []uint64  // known again, as bit t%64 of word t/64
	energy  []float64 // energy[t] sums the squares of returns[:t]
}

// afterNight reports whether the move into bar t is set apart from the others.
// Between daily bars every move is alike.
func (f *filler) afterNight(t int) bool { return t == 0 || f.Interval != Daily && f.startsSession(t) }

func (f *filler) history(i int) *history {
	if f.histories[i] == nil {
		n := len(f.Times)
		h := &history{returns: make([]float64, n), known: make([]bool, n), words: make([]uint64, n/64+1), energy: make([]float64, n+1)}
		for t := range f.Times {
			if h.known[t] = !f.afterNight(t) && f.seen[i][t] && f.seen[i][t-1]; h.known[t] {
				h.returns[t] = f.move(i, t)
				h.words[t/64] |= 1 << (t % 64)
			}
			h.energy[t+1] = h.energy[t] + h.returns[t]*h.returns[t]
		}
		f.histories[i] = h
	}
	return f.histories[i]
}

// move returns the close log return of an observed bar, from its open if the
// bar before is missing.
func (f *filler) move(i, t int) float64 {
	if t > 0 && f.seen[i][t-1] {
		return math.Log(f.Close[i][t] / f.Close[i][t-1])
	}
	return math.Log(f.Close[i][t] / f.Open[i][t])
}

// gaps lists each run of bars [from, to) that asset i lacks.
func (f *filler) gaps(i int) [][2]int {
	var gaps [][2]int
	for t, seen := range f.seen[i] {
		switch {
		case seen:
		case t > 0 && !f.seen[i][t-1]:
			gaps[len(gaps)-1][1]++
		default:
			gaps = append(gaps, [2]int{t, t + 1})
		}
	}
	return gaps
}

// fill fills the gaps of asset i, and returns how many bars wanted peers and had none.
func (f *filler) fill(i int) (withoutPeers int) {
	var level []float64
	peers := newRegressor(f, i, len(f.Times))
	for _, gap := range f.gaps(i) {
		from, to := gap[0], gap[1]
		tier := tierOf(to - from)
		returns := make([]float64, to-from)
		for t := from; t < to; t++ {
			f.Imputed[i][t] = tier
			if tier == Regressed {
				var ok bool
				if returns[t-from], ok = peers.predict(t); !ok {
					f.Imputed[i][t] = Smoothed
					if f.from <= t && t < f.to {
						withoutPeers++
					}
				}
			}
			if f.Imputed[i][t] == Smoothed {
				if level == nil {
					level = smooth(f.history(i))
				}
				returns[t-from] = level[t]
			}
		}
		if from == 0 {
			// With no earlier price, start where the path must in order to reach the first open.
			f.walk(i, 0, f.Open[i][to]/math.Exp(floats.Sum(returns)), f.Volume[i][to], returns)
			continue
		}
		if tier != Carried {
			f.tie(i, from, returns)
		}
		f.walk(i, from, f.Close[i][from-1], f.Volume[i][from-1], returns)
	}
	return withoutPeers
}

// tie makes the returns of a gap lead to the next observed open, by spreading
// the remainder over the gap's bars in that open's session. A gap that ends
// with its session has no such bars, so the overnight move stays where it is.
func (f *filler) tie(i, from int, returns []float64) {
	to := from + len(returns)
	if to == len(f.Times) || f.afterNight(to) {
		return
	}
	start := to - 1
	for start > from && !f.afterNight(start) {
		start--
	}
	remainder := math.Log(f.Open[i][to]/f.Close[i][from-1]) - floats.Sum(returns)
	floats.AddConst(remainder/float64(to-start), returns[start-from:])
}

// fillForward is fill with no sight of later bars. It leaves empty the bars
// before the asset's first, and those after it is delisted.
func (f *filler) fillForward(i int) (withoutPeers int) {
	peers := newRegressor(f, i, 0)
	for _, gap := range f.gaps(i) {
		from, to := gap[0], gap[1]
		if from == 0 || from >= f.to {
			continue
		}
		peers.before = from
		returns := make([]float64, to-from)
		for t := from; t < to; t++ {
			f.Imputed[i][t] = Carried
			if t-from < longestSmoothed {
				continue
			}
			if r, ok := peers.predict(t); ok {
				returns[t-from], f.Imputed[i][t] = r, Regressed
			} else if f.begin <= t && t < f.end {
				withoutPeers++
			}
		}
		f.walk(i, from, f.Close[i][from-1], f.Volume[i][from-1], returns)
	}
	return withoutPeers
}

// walk writes the bars that follow a price with the given returns.
func (f *filler) walk(i, from int, price, volume float64, returns []float64) {
	row := f.row(i)
	for k, r := range returns {
		next := price * math.Exp(r)
		row.absorb(from+k, price, max(price, next), min(price, next), next, volume)
		price = next
	}
}
