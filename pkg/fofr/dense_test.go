package fofr

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/topogrid/topogrid/pkg/internal/five"
)

// denseModel is eq. (6) written out, with a row for each anchor and horizon,
// in the plain bases and with the penalties at λ = 1.
type denseModel struct {
	x       *mat.Dense
	y       *mat.VecDense
	penalty [penalties]*mat.Dense
}

func newDenseModel(score, closes []float64, W, H int) (m denseModel) {
	b0 := bSplines(span(H, 1, float64(H)), 1, float64(H), interceptDim)
	bw, sw := valueBasis(0, W)
	bh, sh := valueBasis(1, H)
	var x, y []float64
	for k := W; k < len(score)-H; k++ {
		z := make([]float64, lagDim)
		for w := range W {
			floats.AddScaled(z, score[k-W+w]/2, bw.RawRowView(w))
			floats.AddScaled(z, score[k-W+w+1]/2, bw.RawRowView(w+1))
		}
		for h := range H {
			x = append(x, b0.RawRowView(h)...)
			x = append(x, kronecker(mat.NewVecDense(lagDim, z), bh.RowView(h)).RawMatrix().Data...)
			y = append(y, math.Log(closes[k+h+1]/closes[k]))
		}
	}
	m.x, m.y = mat.NewDense(len(y), modelDim, x), mat.NewVecDense(len(y), y)

	identity := mat.NewDiagDense(marginDim, slices.Repeat([]float64{1}, marginDim))
	for p, s := range []mat.Matrix{gram(differences(interceptDim)), kronecker(sw, identity), kronecker(identity, sh)} {
		from, to := interceptDim, modelDim
		if p == onIntercept {
			from, to = 0, interceptDim
		}
		m.penalty[p] = mat.NewDense(modelDim, modelDim, nil)
		scale := gram(m.x).SliceSym(from, to).(*mat.SymDense).Trace() / mat.Trace(s)
		m.penalty[p].Slice(from, to, from, to).(*mat.Dense).Scale(scale, s)
	}
	return m
}

// fit returns the fitted values and the REML criterion.
func (m denseModel) fit(at smoothing) (fitted []float64, criterion float64) {
	s := mat.NewDense(modelDim, modelDim, nil)
	for p, logLambda := range at {
		floats.AddScaled(s.RawMatrix().Data, math.Exp(logLambda), m.penalty[p].RawMatrix().Data)
	}
	var left mat.Dense
	left.Add(gram(m.x), s)
	b := product(m.x.T(), m.y)
	theta := solve(&left, b)

	criterion, _ = mat.LogDet(&left)
	criterion += float64(m.y.Len()-2) * math.Log(mat.Dot(m.y, m.y)-mat.Dot(theta.ColView(0), b.ColView(0)))
	values, _ := eigen(mat.NewSymDense(modelDim, s.RawMatrix().Data))
	for _, v := range values[2:] {
		criterion -= math.Log(v)
	}
	return product(m.x, theta).RawMatrix().Data, criterion
}

// The shapes include the smallest allowed, and both parities of W and H.
func TestFactoredFitEqualsDenseFit(t *testing.T) {
	for i, s := range []shape{{"", 30, 4, 5}, {"", 90, 5, 6}, {"", 120, 10, 9}, {"", 150, 7, 20}, {"", 200, 33, 27}} {
		t.Run(fmt.Sprintf("W=%d,H=%d", s.W, s.H), func(t *testing.T) {
			score, closes := mixedCell(i, s)
			dense := newDenseModel(score, closes, s.W, s.H)
			d, err := NewDesign(score, s.W, s.H)
			must(t, err)
			y, err := d.newResponse(closes)
			must(t, err)

			// The two criteria differ by a constant.
			var offsets []float64
			w := new(workspace)
			for _, at := range []smoothing{{0, 0, 0}, {-5, 2, -7}, {4, -8, 1}} {
				got, _ := evaluate(d.system, y, w, at)
				_, want := dense.fit(at)
				offsets = append(offsets, want-got)
			}
			near(t, "spread of the criterion's offset", floats.Max(offsets)-floats.Min(offsets), 0, 1e-6)

			at, err := d.system.smooth(w, y, d.system.freshGrid(&w.factor))
			must(t, err)
			fitted, _ := dense.fit(at)
			r, err := d.Fit(closes)
			must(t, err)
			nearAll(t, "forecast", r.Surface.Forecast(score).RawMatrix().Data[:len(fitted)], fitted, 1e-4)

			residuals := floats.SubTo(make([]float64, len(fitted)), dense.y.RawVector().Data, fitted)
			var means []float64
			for curve := range slices.Chunk(residuals, s.H) {
				means = append(means, stat.Mean(curve, nil))
			}
			want := plainLjungBox(means)
			near(t, "p_ljung_box", r.PLjungBox, want, 1e-2*want)
		})
	}
}

// plainLjungBox follows Box.test of R's stats package.
func plainLjungBox(x []float64) float64 {
	n := float64(len(x))
	mean, variance := stat.PopMeanVariance(x, nil)
	var q float64
	for lag := 1; lag <= 20; lag++ {
		var rho float64
		for i := lag; i < len(x); i++ {
			rho += (x[i] - mean) * (x[i-lag] - mean) / (n * variance)
		}
		q += n * (n + 2) * rho * rho / (n - float64(lag))
	}
	return distuv.ChiSquared{K: 20}.Survival(q)
}

// The sliding sums must equal the plain ones at full size, with an outlier in
// the score and a steep trend in the price.
func TestSlidingSumsEqualPlainSums(t *testing.T) {
	for _, s := range []shape{shape5m, {"1m", 7000, 1950, 780}} {
		rng := seeded(3, 0)
		score, returns := spikyScore(rng, s.snapshots), gaussianReturns(rng, s.snapshots)
		score[s.snapshots/2] = 1e3
		floats.AddConst(0.001, returns)
		closes := prices(returns)
		d, err := NewDesign(score, s.W, s.H)
		must(t, err)
		y, err := d.newResponse(closes)
		must(t, err)

		lags, horizons := five.RowsOf(d.lag.basis), five.RowsOf(d.horizon.basis)
		var sumSquares float64
		var z, wantZ []float64
		var surface block
		for k := range d.anchors {
			var window, curve row
			for w := range lags {
				five.AddScaled(&window, trapezoid(w, s.W+1)*score[k+w], &lags[w])
			}
			z, wantZ = append(z, d.z[k][:]...), append(wantZ, window[:]...)
			for h := range horizons {
				v := math.Log(closes[k+s.W+h+1] / closes[k+s.W])
				sumSquares += v * v
				five.AddScaled(&curve, v, &horizons[h])
			}
			for i, v := range window {
				five.AddScaled(&surface[i], v-d.zMean[i], &curve)
			}
		}
		nearAll(t, s.name+" Z", z, wantZ, 1e-11)
		near(t, s.name+" ‖Y‖²", y.sumSquares, sumSquares, 1e-11*sumSquares)
		for i := range surface {
			nearAll(t, s.name+" ZᵀYB", y.surface[i*horizonDim:][:horizonDim], surface[i][:], 1e-9)
		}
	}
}
