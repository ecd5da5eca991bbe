package fofr

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/topogrid/topogrid/pkg/internal/five"
	"github.com/topogrid/topogrid/pkg/internal/quad"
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
	centred triangle // Z_cᵀZ_c ⊗ B_hᵀB_h, in every lane
	*frame

	n             float64
	zMean         row
	interceptGram [interceptDim]float64 // diag n·B₀ᵀB₀

	// The diagonal of each penalty at λ = 1, where its trace is that of its
	// block of M.
	penalty [penalties][modelDim]float64
}

func newSystem(d *Design) *system {
	s := &system{frame: d.frame, n: float64(d.anchors), zMean: d.zMean}
	for k := range interceptDim {
		s.interceptGram[k] = s.n * d.intercept.gram[k]
		s.penalty[onIntercept][k] = s.n * d.intercept.penalty[k]
	}

	zGram := gram(d.zRoot)
	var hGram quad.Block
	var hTrace float64
	for j, r := range s.horizonGram {
		hGram[j], hTrace = quad.Spread(r), hTrace+r[j]
	}
	for i := range lagDim {
		for j := range i + 1 {
			quad.AddScaled(s.centred.at(i, j)[:], new(quad.All(zGram.At(i, j))), hGram[:])
		}
	}
	trace := (zGram.Trace() + s.n*five.Dot(&s.zMean, &s.zMean)) * hTrace
	lagScale := trace / (horizonDim * floats.Sum(d.lag.penalty))
	horizonScale := trace / (lagDim * floats.Sum(d.horizon.penalty))
	for i := range surfaceDim {
		s.penalty[onLag][interceptDim+i] = lagScale * d.lag.penalty[i/horizonDim]
		s.penalty[onHorizon][interceptDim+i] = horizonScale * d.horizon.penalty[i%horizonDim]
	}
	return s
}

// A factor is a system factorised at one smoothing in each lane.
type factor struct {
	schur  triangle // The Cholesky factor of K.
	points [quad.Lanes]point
}

// A point is what a factor holds of one lane, apart from K.
type point struct {
	at      smoothing
	lambda  [penalties]float64
	penalty [modelDim]float64     // diag S
	shrink  [interceptDim]float64 // n·D⁻¹
	logDet  float64               // ln|M+S| − ln|S|₊ up to a constant, or +Inf if M + S is not positive definite
}

// factorise sets f to the system's factor at the given smoothings.
func (s *system) factorise(f *factor, at [quad.Lanes]smoothing) {
	var left quad.Block
	var own block
	var logDet quad.Quad
	for l := range f.points {
		p := &f.points[l]
		if l > 0 && at[l][onIntercept] == at[l-1][onIntercept] { // As always on the grid.
			*p, logDet[l] = f.points[l-1], logDet[l-1]
		} else {
			own, logDet[l] = s.penaliseIntercept(p, at[l][onIntercept])
		}
		for j := range own {
			left[j].SetLane(l, &own[j])
		}
		lag, horizon := math.Exp(at[l][onLag]), math.Exp(at[l][onHorizon])
		p.at, p.lambda[onLag], p.lambda[onHorizon] = at[l], lag, horizon
		for i := interceptDim; i < modelDim; i++ {
			p.penalty[i] = lag*s.penalty[onLag][i] + horizon*s.penalty[onHorizon][i]
		}
	}

	f.schur = s.centred
	for i, z := range s.zMean {
		for j := range i + 1 {
			quad.AddScaled(f.schur.at(i, j)[:], new(quad.All(s.n*z*s.zMean[j])), left[:])
		}
		diagonal := f.schur.at(i, i)
		for l := range f.points {
			for j, v := range (*row)(f.points[l].penalty[interceptDim+i*horizonDim:]) {
				diagonal[j][j][l] += v
			}
		}
	}
	f.schur.factorise()

	for i := range lagDim {
		diagonal := f.schur.at(i, i)
		for l := range f.points {
			var reciprocals row
			for j := range reciprocals {
				reciprocals[j] = diagonal[j][j][l] * diagonal[j][j][l]
			}
			logDet[l] -= logRatio((*row)(f.points[l].penalty[interceptDim+i*horizonDim:]), &reciprocals)
		}
	}
	for l, last := range f.schur[len(f.schur)-1][horizonDim-1] {
		if f.points[l].logDet = logDet[l]; !(math.Abs(last) <= math.MaxFloat64) {
			f.points[l].logDet = math.Inf(1)
		}
	}
}

// penaliseIntercept sets the part of p that depends on the intercept's λ alone. It
// returns what the intercept leaves unexplained of B_h, and its share of p.logDet.
func (s *system) penaliseIntercept(p *point, logLambda float64) (left block, logDet float64) {
	p.lambda[onIntercept] = math.Exp(logLambda)
	var minus [interceptDim]float64
	for k := range p.shrink {
		p.penalty[k] = p.lambda[onIntercept] * s.penalty[onIntercept][k]
		p.shrink[k] = s.n / (s.interceptGram[k] + p.penalty[k])
		minus[k] = -p.shrink[k]
	}
	left = s.horizonGram
	quad.AddCross(&left, minus[:], s.cross[:], s.cross[:])
	for k := 0; k < interceptDim; k += marginDim {
		logDet -= logRatio((*row)(p.penalty[k:]), (*row)(p.shrink[k:]))
	}
	return left, logDet
}

// logRatio returns Σ ln(penalty/pivot), with 1 for a penalty of 0. One logarithm
// serves five ratios; a longer product could underflow.
func logRatio(penalty, reciprocal *row) float64 {
	ratios := 1.0
	for j, v := range penalty {
		if v == 0 {
			v = 1
		}
		ratios *= v * reciprocal[j]
	}
	return math.Log(ratios)
}

// A remainder is b with the intercept eliminated. Of the three penalties, only
// the intercept's changes it.
type remainder struct {
	b         quad.Block
	explained quad.Quad // θᵀb, of the terms that are eliminated
}

func (s *system) eliminate(f *factor, y *response) (r remainder) {
	for l := range f.points {
		var alone [interceptDim]float64 // The intercept, were the surface 0.
		var explained float64
		for k, b := range &y.intercept {
			alone[k] = f.points[l].shrink[k] * b
			explained += s.n * alone[k] * b
		}
		r.explained[l] = explained
		fitted := five.Combine(alone[:], s.cross[:])
		for i, z := range s.zMean {
			for j, b := range y.horizon {
				r.b[i][j][l] = y.surface[i*horizonDim+j] + s.n*z*(b-fitted[j])
			}
		}
	}
	return r
}

// reduce replaces b by L⁻¹b, where LLᵀ = K, and completes the explained sum of squares.
func (r *remainder) reduce(f *factor) {
	f.schur.forward(column(&r.b))
	for i := range r.b {
		for l := range r.explained {
			var b row
			r.b[i].Lane(l, &b)
			r.explained[l] += five.Dot(&b, &b)
		}
	}
}

// solve returns θ = (M+S)⁻¹b for each lane, from a remainder that is reduced.
func (s *system) solve(f *factor, y *response, r remainder) (thetas [quad.Lanes][modelDim]float64) {
	f.schur.backward(column(&r.b))
	for l := range thetas {
		theta := &thetas[l]
		var mean row // The surface's effect on the mean window, in the horizon basis.
		for i, z := range s.zMean {
			curve := (*row)(theta[interceptDim+i*horizonDim:])
			r.b[i].Lane(l, curve)
			five.AddScaled(&mean, z, curve)
		}
		for k, b := range &y.intercept {
			theta[k] = f.points[l].shrink[k] * (b - five.Dot(&s.cross[k], &mean))
		}
	}
	return thetas
}
