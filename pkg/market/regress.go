package market

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	mostPeers = 9
	// rowsPerTerm is the fewest returns, for each coefficient, that a regression is fitted on.
	rowsPerTerm = 5
)

// regressor predicts one asset's returns from its peers'. It does no work until
// it is asked for a bar.
type regressor struct {
	*filler
	asset  int
	before int   // only earlier bars are learnt from
	ranked []int // the peers, the most correlated first
	fits   map[[mostPeers]int][]float64
}

func newRegressor(f *filler, asset, before int) *regressor {
	return &regressor{filler: f, asset: asset, before: before}
}

// predict returns the asset's expected return at bar t, given the most
// correlated of the peers observed there. It reports false if none can serve.
func (r *regressor) predict(t int) (float64, bool) {
	if r.fits == nil {
		r.ranked, r.fits = r.rank(), map[[mostPeers]int][]float64{}
	}
	var peers []int
	var key [mostPeers]int
	for _, j := range r.ranked {
		if r.seen[j][t] {
			key[len(peers)] = j + 1
			if peers = append(peers, j); len(peers) == mostPeers {
				break
			}
		}
	}
	coef, done := r.fits[key]
	if !done {
		// Peers that share too few bars with the rest are given up, the weakest first.
		for n := len(peers); n > 0 && coef == nil; n-- {
			coef = r.fit(peers[:n])
		}
		r.fits[key] = coef
	}
	if coef == nil {
		return 0, false
	}
	prediction := coef[0]
	for k, slope := range coef[1:] {
		prediction += slope * r.move(peers[k], t)
	}
	return prediction, true
}

// rank orders the other assets by the size of their correlation with this one,
// about zero, over the returns that both have. Constant assets are left out.
func (r *regressor) rank() []int {
	own := r.history(r.asset)
	strength := make([]float64, len(r.Assets))
	var ranked []int
	for j := range r.Assets {
		if j == r.asset {
			continue
		}
		peer := r.history(j)
		cross := floats.Dot(own.returns[:r.before], peer.returns[:r.before])
		if cross != 0 {
			strength[j] = math.Abs(cross) / math.Sqrt(r.squares(own, peer)*r.squares(peer, own))
			ranked = append(ranked, j)
		}
	}
	slices.SortFunc(ranked, func(a, b int) int {
		return cmp.Or(cmp.Compare(strength[b], strength[a]), cmp.Compare(r.Assets[a], r.Assets[b]))
	})
	return ranked
}

// squares sums the squared returns of h over the bars that other knows.
func (r *regressor) squares(h, other *history) float64 {
	sum := h.energy[r.before]
	for _, t := range other.unknown {
		if t >= r.before {
			break
		}
		sum -= h.returns[t] * h.returns[t]
	}
	return sum
}

// fit returns the intercept and slopes of the least-squares fit on the bars
// that the asset and all the peers know, or nil if those are too few.
func (r *regressor) fit(peers []int) []float64 {
	terms := 1 + len(peers)
	use := slices.Clone(r.history(r.asset).known[:r.before])
	for _, j := range peers {
		for _, t := range r.history(j).unknown {
			if t < r.before {
				use[t] = false
			}
		}
	}
	columns := table[float64](terms, r.before)
	for t, used := range use {
		if used {
			columns[0][t] = 1
		}
	}
	if floats.Sum(columns[0]) < float64(rowsPerTerm*terms) {
		return nil
	}
	for k, j := range peers {
		floats.MulTo(columns[k+1], columns[0], r.history(j).returns[:r.before])
	}

	gram, right := mat.NewSymDense(terms, nil), mat.NewVecDense(terms, nil)
	for a, column := range columns {
		right.SetVec(a, floats.Dot(column, r.history(r.asset).returns[:r.before]))
		for b := range a {
			gram.SetSym(a, b, floats.Dot(column, columns[b]))
		}
		// A trace of ridge lets two peers with equal returns share one slope.
		gram.SetSym(a, a, floats.Dot(column, column)*(1+1e-10))
	}
	var chol mat.Cholesky
	var coef mat.VecDense
	if !chol.Factorize(gram) || chol.SolveVecTo(&coef, right) != nil {
		return nil
	}
	return coef.RawVector().Data
}
