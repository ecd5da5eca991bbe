package diagnose

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/topogrid/topogrid/pkg/internal/numeric"
	"github.com/topogrid/topogrid/pkg/internal/quad"
)

// aliased is the share of a column's norm that must lie outside the span of the
// earlier columns for it to be kept. It is the tolerance of R's lm.
const aliased = 1e-7

// regression is least squares of series[lags:] on, in this order, the columns in
// before, the series' own lags, and the columns in after.
type regression struct {
	series        []float64
	lags          int
	before, after [][]float64
}

// leastSquares is a solved regression, in terms of the decomposition X = QR.
type leastSquares struct {
	effects     []float64 // Qᵀy, with 0 for an aliased column
	rss         float64   // 0 for an exact fit
	rank        int
	lastAliased bool
}

// solve uses the normal equations where they are accurate, and otherwise
// orthogonalises the columns, which takes several times as long.
func (r regression) solve() leastSquares {
	if fit, ok := byCholesky(r.crossProducts()); ok {
		return fit
	}
	return byGramSchmidt(r.columns())
}

// lagged returns the column of the series at one lag. Lag 0 is the response.
func (r regression) lagged(lag int) []float64 { return r.series[r.lags-lag : len(r.series)-lag] }

// columns returns the regressors, then the response.
func (r regression) columns() [][]float64 {
	columns := append(make([][]float64, 0, len(r.before)+r.lags+len(r.after)+1), r.before...)
	for lag := 1; lag <= r.lags; lag++ {
		columns = append(columns, r.lagged(lag))
	}
	return append(append(columns, r.after...), r.lagged(0))
}

// crossProducts returns the columns' inner products, in the lower triangle. Two lags
// that lie d apart share all but a few products with every other such pair, so one
// long sum for each d serves them all. The ends are added to it and never
// subtracted, which keeps an outlier there from cancelling the rest.
func (r regression) crossProducts() [][]float64 {
	s, k, n := r.series, r.lags, len(r.series)
	products := func(from, to, d int) float64 { return floats.Dot(s[from:to], s[from-d:to-d]) }
	shared, earlier := make([]float64, k+1), make([][]float64, k+1)
	for d := range earlier {
		earlier[d] = s[k-d : n-k-d]
	}
	quad.Dots(shared, earlier[0], earlier)

	columns := r.columns()
	lagOf := slices.Repeat([]int{-1}, len(columns))
	for lag := 1; lag <= k; lag++ {
		lagOf[len(r.before)+lag-1] = lag
	}
	lagOf[len(columns)-1] = 0

	gram := slices.Collect(slices.Chunk(make([]float64, len(columns)*len(columns)), len(columns)))
	for i := range gram {
		if lagOf[i] < 0 {
			quad.Dots(gram[i], columns[i], columns)
		}
	}
	for i := range gram {
		for j := range i + 1 {
			if near, far := min(lagOf[i], lagOf[j]), max(lagOf[i], lagOf[j]); near >= 0 {
				d := far - near
				gram[i][j] = products(k-near, k, d) + shared[d] + products(n-k, n-near, d)
			} else if lagOf[i] >= 0 {
				gram[i][j] = gram[j][i]
			}
		}
	}
	return gram
}

// byCholesky factorises the cross-products in place. It gives up on a column that
// the earlier ones nearly explain, where squaring has cost too many digits.
func byCholesky(gram [][]float64) (leastSquares, bool) {
	const leastPivot = 1e-5
	for i, row := range gram {
		for j := range i {
			row[j] = (row[j] - floats.Dot(row[:j], gram[j][:j])) / gram[j][j]
		}
		pivot := row[i] - floats.Dot(row[:i], row[:i])
		if pivot <= leastPivot*row[i] {
			return leastSquares{}, false
		}
		row[i] = math.Sqrt(pivot)
	}
	p := len(gram) - 1
	return leastSquares{effects: gram[p][:p], rss: gram[p][p] * gram[p][p], rank: p}, true
}

// byGramSchmidt takes the last column as the response, and drops aliased regressors.
func byGramSchmidt(columns [][]float64) leastSquares {
	p := len(columns) - 1
	fit := leastSquares{effects: make([]float64, p)}
	y := slices.Clone(columns[p])
	var basis numeric.Basis
	for j, column := range columns[:p] {
		_, length := basis.Extend(slices.Clone(column), aliased*numeric.Norm(column))
		if fit.lastAliased = length == 0; !fit.lastAliased {
			fit.effects[j] = basis[len(basis)-1:].Reduce(y)[0]
		}
	}
	fit.rank = len(basis)
	if numeric.Norm(y) > aliased*numeric.Norm(columns[p]) {
		fit.rss = floats.Dot(y, y)
	}
	return fit
}
