package market

import (
	"cmp"
	"iter"
	"math"
	"math/bits"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	mostPeers = 9
	// rowsPerTerm is the fewest returns, for each coefficient, that a regression is fitted on.
	rowsPerTerm = 5
)

// regressor predicts one asset's returns from its peers'. It keeps running
// sums, so each bar is read once for a set of peers however many gaps follow.
// It does no work until it is asked for a bar.
type regressor struct {
	*filler
	asset  int
	before int // only earlier bars are learnt from; it may grow, but never shrink

	pairs    []pair // by peer, over the bars before rankedAt
	ranked   []int  // the peers, the most correlated first
	rankedAt int
	models   map[peerSet]*model
}

// pair holds the sums behind the correlation with one peer. ownLost and
// peerLost are the squared returns at the bars that the other does not know.
type pair struct{ cross, ownLost, peerLost, strength float64 }

// peerSet holds the indexes of some peers plus one, in the order of their names.
type peerSet [mostPeers]int32

// model is the least-squares fit on the bars that the asset and some peers all know.
type model struct {
	peers           []int      // in the order of their names
	columns         []*history // the peers', then the asset's
	rows, countedTo int
	// products is XᵀX, for X = [1, peers, asset], over the first summed rows.
	products         *mat.SymDense
	summed, summedTo int
	// coef holds the intercept, and the slopes of the peers as ranked. It is nil
	// if there is no solution.
	coef   []float64
	ranked []int
}

func newRegressor(f *filler, asset, before int) *regressor {
	return &regressor{filler: f, asset: asset, before: before}
}

// predict returns the asset's expected return at bar t, given the most
// correlated of the peers observed there. It reports false if none can serve.
func (r *regressor) predict(t int) (float64, bool) {
	r.rank()
	// Peers that share too few bars with the rest are given up, the weakest first.
	peers, named, usable := make([]int, 0, mostPeers), make([]int, 0, mostPeers), make([]*model, 0, mostPeers)
	for _, j := range r.ranked {
		if !r.seen[j][t] {
			continue
		}
		at, _ := slices.BinarySearchFunc(named, j, r.byName)
		peers, named = append(peers, j), slices.Insert(named, at, j)
		m := r.model(named)
		if m.count(r.before) < rowsPerTerm*(1+len(peers)) {
			break
		}
		if usable = append(usable, m); len(peers) == mostPeers {
			break
		}
	}
	for _, m := range slices.Backward(usable) {
		if m.fit(peers[:len(m.peers)]); m.coef != nil {
			prediction := m.coef[0]
			for k, j := range m.ranked {
				prediction += m.coef[k+1] * r.move(j, t)
			}
			return prediction, true
		}
	}
	return 0, false
}

func (r *regressor) byName(a, b int) int { return strings.Compare(r.Assets[a], r.Assets[b]) }

// rank orders the other assets by the size of their correlation with this one,
// about zero, over the returns that both have. Constant assets are left out.
func (r *regressor) rank() {
	from, to := r.rankedAt, r.before
	if from == to {
		return
	}
	if r.pairs == nil {
		r.pairs, r.models = make([]pair, len(r.Assets)), map[peerSet]*model{}
	}
	own := r.history(r.asset)
	r.ranked, r.rankedAt = r.ranked[:0], to
	for j := range r.Assets {
		if j == r.asset {
			continue
		}
		peer, p := r.history(j), &r.pairs[j]
		p.cross += floats.Dot(own.returns[from:to], peer.returns[from:to])
		p.ownLost += own.squaresUnknownTo(peer, from, to)
		p.peerLost += peer.squaresUnknownTo(own, from, to)
		if p.cross != 0 {
			p.strength = math.Abs(p.cross) / math.Sqrt((own.energy[to]-p.ownLost)*(peer.energy[to]-p.peerLost))
			r.ranked = append(r.ranked, j)
		}
	}
	slices.SortFunc(r.ranked, func(a, b int) int {
		if c := cmp.Compare(r.pairs[b].strength, r.pairs[a].strength); c != 0 {
			return c
		}
		return r.byName(a, b)
	})
}

// squaresUnknownTo sums the squared returns of h at those bars of [from, to) that other does not know.
func (h *history) squaresUnknownTo(other *history, from, to int) (sum float64) {
	for w := from / 64; 64*w < to; w++ {
		for set := h.words[w] &^ other.words[w] & within(w, from, to); set != 0; set &= set - 1 {
			r := h.returns[64*w+bits.TrailingZeros64(set)]
			sum += r * r
		}
	}
	return sum
}

// within returns the bits of word w that stand for the bars of [from, to).
func within(w, from, to int) uint64 {
	return ^uint64(0) << max(from-64*w, 0) & (^uint64(0) >> max(64*(w+1)-to, 0))
}

func (r *regressor) model(peers []int) *model {
	var key peerSet
	for k, j := range peers {
		key[k] = int32(j + 1)
	}
	m := r.models[key]
	if m == nil {
		m = &model{peers: slices.Clone(peers)}
		for _, j := range peers {
			m.columns = append(m.columns, r.history(j))
		}
		m.columns = append(m.columns, r.history(r.asset))
		r.models[key] = m
	}
	return m
}

// shared returns the bits of word w, within [from, to), that all columns know.
func (m *model) shared(w, from, to int) uint64 {
	set := within(w, from, to)
	for _, h := range m.columns {
		set &= h.words[w]
	}
	return set
}

// count returns how many rows there are before a bar.
func (m *model) count(before int) int {
	for w := m.countedTo / 64; m.countedTo < before && 64*w < before; w++ {
		m.rows += bits.OnesCount64(m.shared(w, m.countedTo, before))
	}
	m.countedTo = before
	return m.rows
}

// fit brings coef up to date with the rows that were counted.
func (m *model) fit(ranked []int) {
	if m.summed == m.rows && slices.Equal(ranked, m.ranked) {
		return
	}
	if m.products == nil {
		m.products = mat.NewSymDense(len(m.columns)+1, nil)
	}
	// Vector instructions pay unless most bars are missing.
	if from, to := m.summedTo, m.countedTo; 4*(m.rows-m.summed) > to-from {
		m.addColumns(from, to)
	} else {
		m.addRows(from, to)
	}
	m.summed, m.summedTo, m.ranked = m.rows, m.countedTo, slices.Clone(ranked)
	m.coef = m.solve()
}

// each yields the bars of [from, to) that all columns know.
func (m *model) each(from, to int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for w := from / 64; 64*w < to; w++ {
			for set := m.shared(w, from, to); set != 0; set &= set - 1 {
				if !yield(64*w + bits.TrailingZeros64(set)) {
					return
				}
			}
		}
	}
}

// addRows adds the products of the bars of [from, to), visiting only those that count.
func (m *model) addRows(from, to int) {
	sums, row := m.products.RawSymmetric(), make([]float64, 1+len(m.columns))
	row[0] = 1
	for t := range m.each(from, to) {
		for k, h := range m.columns {
			row[k+1] = h.returns[t]
		}
		for a, x := range row {
			for b := a; b < len(row); b++ {
				sums.Data[a*sums.Stride+b] += x * row[b]
			}
		}
	}
}

// addColumns does the same by dot products, with zeros at the other bars.
func (m *model) addColumns(from, to int) {
	x := table[float64](1+len(m.columns), to-from)
	for t := range m.each(from, to) {
		x[0][t-from] = 1
	}
	for k, h := range m.columns {
		floats.MulTo(x[k+1], x[0], h.returns[from:to])
	}
	for a := range x {
		for b := a; b < len(x); b++ {
			m.products.SetSym(a, b, m.products.At(a, b)+floats.Dot(x[a], x[b]))
		}
	}
}

func (m *model) solve() []float64 {
	terms := []int{0} // as columns of X
	for _, j := range m.ranked {
		terms = append(terms, 1+slices.Index(m.peers, j))
	}
	gram, right := mat.NewSymDense(len(terms), nil), mat.NewVecDense(len(terms), nil)
	for a, term := range terms {
		right.SetVec(a, m.products.At(term, len(terms)))
		for b := range a {
			gram.SetSym(a, b, m.products.At(term, terms[b]))
		}
		// A trace of ridge lets two peers with equal returns share one slope.
		gram.SetSym(a, a, m.products.At(term, term)*(1+1e-10))
	}
	var chol mat.Cholesky
	var coef mat.VecDense
	if !chol.Factorize(gram) || chol.SolveVecTo(&coef, right) != nil {
		return nil
	}
	return coef.RawVector().Data
}
