package fofr

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/internal/five"
)

// The three penalties, each with its own λ.
const (
	onIntercept = iota
	onLag
	onHorizon
	penalties
)

// A smoothing holds ln λ for each penalty.
type smoothing [penalties]float64

// A system is the left side of the penalised normal equations (M + S)θ = b.
// With n anchors, z̄ the mean of Z, and C = B₀ᵀB_h,
//
//	M = ⎡ n·B₀ᵀB₀    n·z̄ᵀ⊗C        ⎤
//	    ⎣ n·z̄⊗Cᵀ    ZᵀZ ⊗ B_hᵀB_h ⎦.
//
// S is diagonal, and so is the intercept's block D of M + S. Eliminating that
// block leaves 25 equations, whose matrix is the Schur complement
//
//	K = Z_cᵀZ_c ⊗ B_hᵀB_h + n·z̄z̄ᵀ ⊗ (B_hᵀB_h − n·CᵀD⁻¹C) + S,  Z_c = Z − 1z̄ᵀ.
type system struct {
	n             float64
	zMean         row
	interceptGram [interceptDim]float64 // diag n·B₀ᵀB₀
	cross         [interceptDim]row     // C
	horizonGram   block                 // B_hᵀB_h
	centred       triangle              // Z_cᵀZ_c ⊗ B_hᵀB_h

	// The diagonal of each penalty at λ = 1, where its trace is that of its
	// block of M.
	penalty [modelDim][penalties]float64
}

func newSystem(d *Design) system {
	s := system{n: float64(d.anchors), zMean: d.zMean}
	copy(s.cross[:], five.RowsOf(product(d.intercept.basis.T(), d.horizon.basis)))
	for k := range interceptDim {
		s.interceptGram[k] = s.n * d.intercept.gram[k]
		s.penalty[k][onIntercept] = s.n * d.intercept.penalty[k]
	}

	zGram, hGram := gram(d.zRoot), gram(d.hRoot)
	copy(s.horizonGram[:], five.RowsOf(mat.DenseCopyOf(hGram)))
	for i := range lagDim {
		for j := range i + 1 {
			s.centred.at(i, j).AddScaled(zGram.At(i, j), &s.horizonGram)
		}
	}
	trace := (zGram.Trace() + s.n*five.Dot(&s.zMean, &s.zMean)) * hGram.Trace()
	lagScale := trace / (horizonDim * floats.Sum(d.lag.penalty))
	horizonScale := trace / (lagDim * floats.Sum(d.horizon.penalty))
	for i := range surfaceDim {
		s.penalty[interceptDim+i][onLag] = lagScale * d.lag.penalty[i/horizonDim]
		s.penalty[interceptDim+i][onHorizon] = horizonScale * d.horizon.penalty[i%horizonDim]
	}
	return s
}

// A factor is a system factorised at one smoothing.
type factor struct {
	at      smoothing
	ok      bool                  // Whether M + S is numerically positive definite.
	penalty [modelDim]float64     // diag S
	shrink  [interceptDim]float64 // n·D⁻¹
	schur   triangle              // The Cholesky factor of K.
	logDet  float64               // ln|M+S| − ln|S|₊, up to a constant
}

func (at smoothing) lambda() [penalties]float64 {
	return [penalties]float64{math.Exp(at[0]), math.Exp(at[1]), math.Exp(at[2])}
}

// factorise sets f to the system's factor at the given smoothing.
func (s *system) factorise(f *factor, at smoothing) {
	f.at = at
	lambda := at.lambda()
	for i := range s.penalty {
		p := &s.penalty[i]
		f.penalty[i] = lambda[0]*p[0] + lambda[1]*p[1] + lambda[2]*p[2]
	}

	left := s.horizonGram // What the intercept leaves unexplained of B_h.
	for k := range s.cross {
		f.shrink[k] = s.n / (s.interceptGram[k] + f.penalty[k])
		c := &s.cross[k]
		for j := range left {
			five.AddScaled(&left[j], -f.shrink[k]*c[j], c)
		}
	}
	f.schur = s.centred
	for i, z := range s.zMean {
		for j := range i + 1 {
			f.schur.at(i, j).AddScaled(s.n*z*s.zMean[j], &left)
		}
		for j := range horizonDim {
			f.schur.at(i, i)[j][j] += f.penalty[interceptDim+i*horizonDim+j]
		}
	}
	if f.ok = f.schur.factorise(); f.ok {
		f.logDet = f.logDetRatio()
	}
}

// logDetRatio returns ln|M+S| − ln|S|₊, up to a constant, from the ratio of
// each penalty to its pivot.
func (f *factor) logDetRatio() float64 {
	sum, ratios := 0.0, 1.0
	for i, ratio := range f.penalty {
		if ratio == 0 {
			ratio = 1
		}
		if i < interceptDim {
			ratio *= f.shrink[i]
		} else {
			lag, horizon := (i-interceptDim)/horizonDim, (i-interceptDim)%horizonDim
			reciprocal := f.schur.at(lag, lag)[horizon][horizon]
			ratio *= reciprocal * reciprocal
		}
		// One logarithm serves five ratios; a longer product could underflow.
		if ratios *= ratio; i%marginDim == marginDim-1 {
			sum, ratios = sum-math.Log(ratios), 1
		}
	}
	return sum
}

// A remainder is b with the intercept eliminated. Of the three penalties, only
// the intercept's changes it.
type remainder struct {
	b         block
	explained float64 // by the intercept alone
}

func (s *system) eliminate(f *factor, y *response) (r remainder) {
	var alone [interceptDim]float64 // The intercept, were the surface 0.
	for k, b := range y.intercept {
		alone[k] = f.shrink[k] * b
		r.explained += s.n * alone[k] * b
	}
	fitted := five.Combine(alone[:], s.cross[:])
	for i, z := range s.zMean {
		for j, b := range y.horizon {
			r.b[i][j] = y.surface[i*horizonDim+j] + s.n*z*(b-fitted[j])
		}
	}
	return r
}

// reduce returns L⁻¹ times the remainder, where LLᵀ = K, and the explained sum
// of squares θᵀb.
func (r remainder) reduce(f *factor) (reduced block, explained float64) {
	f.schur.forward(&r.b)
	for i := range r.b {
		r.explained += five.Dot(&r.b[i], &r.b[i])
	}
	return r.b, r.explained
}

// solve returns θ = (M+S)⁻¹b and θᵀb.
func (s *system) solve(f *factor, y *response) (theta [modelDim]float64, explained float64) {
	surface, explained := s.eliminate(f, y).reduce(f)
	f.schur.backward(&surface)
	for i := range surface {
		copy(theta[interceptDim+i*horizonDim:], surface[i][:])
	}
	mean := s.atMean(theta[interceptDim:])
	for k, b := range y.intercept {
		theta[k] = f.shrink[k] * (b - five.Dot(&s.cross[k], &mean))
	}
	return theta, explained
}

// atMean returns (z̄ᵀ⊗I)x: the effect of surface x on the mean window, in the
// horizon basis.
func (s *system) atMean(x []float64) (effect row) {
	for i, z := range s.zMean {
		five.AddScaled(&effect, z, (*row)(x[i*horizonDim:]))
	}
	return effect
}

// invert sets a to (M+S)⁻¹, by blocks. With U = n·D⁻¹C(z̄ᵀ⊗I),
//
//	(M+S)⁻¹ = ⎡ D⁻¹ + UK⁻¹Uᵀ   −UK⁻¹ ⎤
//	          ⎣ −K⁻¹Uᵀ          K⁻¹  ⎦.
func (s *system) invert(a *[modelDim][modelDim]float64, f *factor) {
	const first = interceptDim
	var inverse square
	f.schur.invert(&inverse)
	for i := range inverse {
		copy(a[first+i][first:], inverse[i][:])
	}
	// Rows are filled from the last, so each finds its surface part complete.
	for i := modelDim - 1; i >= 0; i-- {
		mean := s.atMean(a[i][first:])
		for k := range min(i+1, first) {
			v := -f.shrink[k] * five.Dot(&s.cross[k], &mean)
			a[i][k], a[k][i] = v, v
		}
		if i < first {
			a[i][i] += f.shrink[i] / s.n
		}
	}
}
