package fofr

import (
	"math"

	"github.com/topogrid/topogrid/pkg/internal/quad"
)

// criterion returns the REML criterion with σ² profiled out (Wood 2011),
//
//	(N−2)·ln(‖Y‖² − θᵀb) + ln|M+S| − ln|S|₊,
//
// less a constant, or +Inf where rounding leaves it undefined. It reduces r.
func (r *remainder) criterion(f *factor, y *response) (values quad.Quad) {
	r.reduce(f)
	for l, explained := range r.explained {
		values[l] = math.Inf(1)
		if explained < y.sumSquares {
			// The score explains little, and N is large: Log1p keeps the digits.
			values[l] = (y.count-nullDim)*math.Log1p(-explained/y.sumSquares) + f.points[l].logDet
		}
	}
	return values
}

// A slope holds the criterion's first two derivatives with respect to ln λ.
type slope struct {
	gradient [penalties]float64
	hessian  [penalties][penalties]float64 // Only the lower half counts.
}

// slopes differentiates the criterion, given the reduced r. With A = (M+S)⁻¹,
// Sₚ the p-th penalty times its λ, and R = ‖Y‖² − θᵀb, the three terms have
//
//	           ∂ₚ          ∂ₚ∂ᵣ − δₚᵣ∂ₚ
//	R          θᵀSₚθ       −2·θᵀSₚASᵣθ
//	ln|M+S|    tr ASₚ      −tr ASₚASᵣ
//	ln|S|₊     tr S⁺Sₚ     −tr S⁺SₚS⁺Sᵣ.
func (s *system) slopes(w *workspace, y *response, r *remainder) (slopes [quad.Lanes]slope) {
	f, a := &w.factor, &w.inverse
	s.invert(a, f)
	thetas := s.solve(f, y, *r)
	var residual, precision quad.Quad
	for l, explained := range r.explained {
		residual[l] = y.sumSquares - explained
		precision[l] = (y.count - nullDim) / residual[l]
	}
	coupling := s.couple(a, &thetas, precision)

	// The sums are over the penalties at λ = 1; λ is applied at the end.
	for l := range slopes {
		at, theta, d := &f.points[l], &thetas[l], &slopes[l]
		diagonal := a.diagonal(l)
		var roughness [penalties]float64 // θᵀSₚθ
		for p := range penalties {
			var rough, gradient, intercept, lag, horizon float64
			from, to := reach(p)
			for i := from; i < to; i++ {
				sp, pinv := s.penalty[p][i], 0.0 // S⁺ᵢᵢ
				if at.penalty[i] > 0 {
					pinv = 1 / at.penalty[i]
				}
				rough += sp * theta[i] * theta[i]
				gradient += sp * (diagonal[i] - pinv)
				intercept += sp * (pinv*pinv*s.penalty[onIntercept][i] - coupling[onIntercept][i][l])
				lag += sp * (pinv*pinv*s.penalty[onLag][i] - coupling[onLag][i][l])
				horizon += sp * (pinv*pinv*s.penalty[onHorizon][i] - coupling[onHorizon][i][l])
			}
			roughness[p], d.gradient[p], d.hessian[p] = rough, gradient, [penalties]float64{intercept, lag, horizon}
		}
		d.inLogs(at.lambda, roughness, precision[l], residual[l])
	}
	return slopes
}

// reach returns the range of coefficients on which a penalty acts.
func reach(penalty int) (from, to int) {
	if penalty == onIntercept {
		return 0, interceptDim
	}
	return interceptDim, modelDim
}

// inLogs completes derivatives that were summed over the penalties at λ = 1.
func (d *slope) inLogs(lambda, roughness [penalties]float64, precision, residual float64) {
	for p := range penalties {
		d.gradient[p] = lambda[p] * (d.gradient[p] + precision*roughness[p])
		for r := range p + 1 {
			d.hessian[p][r] -= precision * roughness[p] * roughness[r] / residual
			d.hessian[p][r] *= lambda[p] * lambda[r]
		}
		d.hessian[p][p] += d.gradient[p]
	}
}

// couple returns Σⱼ Aᵢⱼ(Aᵢⱼ + 2·precision·θᵢθⱼ)·Sₚ[j] for each penalty at λ = 1, and
// each i from the first that it reaches.
func (s *system) couple(a *square, thetas *[quad.Lanes][modelDim]float64, precision quad.Quad) (sums [penalties][modelDim]quad.Quad) {
	var c [modelDim]quad.Quad
	var theta [modelParts]quad.Row
	for l := range thetas {
		for i, v := range &thetas[l] {
			c[i][l] = 2 * precision[l] * v
		}
		for b := range theta {
			theta[b].SetLane(l, (*row)(thetas[l][b*marginDim:]))
		}
	}
	for p := range sums {
		from, to := reach(p)
		for b := from / marginDim; b < to/marginDim; b++ {
			quad.Weigh(sums[p][from:], a[b][from:], c[from:], &theta[b], new(quad.Spread(row(s.penalty[p][b*marginDim:]))))
		}
	}
	return sums
}
